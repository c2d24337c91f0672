import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from phm_platform import connect
from phm_platform.client.similar import search


@pytest.fixture(scope="module")
def take_offs(tiny):
    """Each flight's largest rise."""
    return tiny.frame(
        "FROM phases QUALIFY delta = max(delta) OVER (PARTITION BY flight_id) ORDER BY flight_id"
    )


def hits(output):
    """The flight, engine, start and remaining cells of each row of the table."""
    rows = [line.split() for line in output.out.splitlines()[4:]]
    return [(flight, engine, float(start), *rest) for flight, engine, start, *rest in rows]


@pytest.mark.parametrize("options", [[], ["--by-class"], ["--by-class", "--channel", "n1_pct"]])
def test_a_take_off_finds_the_other_flights_take_offs(tiny, take_offs, options):
    own, *others = take_offs.itertuples()
    output = tiny("similar", own.flight_id, "--phase", own.phase_index, "-k", 5, *options)
    found = {flight: start for flight, _, start, *_ in hits(output)}
    assert found == pytest.approx({other.flight_id: other.start_s for other in others}, abs=8)
    assert ("near class A" in output.out) == ("--by-class" in options)


def test_the_exhaustive_search_is_exact_across_batches(tiny, take_offs, monkeypatch):
    monkeypatch.setattr(search, "_ROWS_PER_BATCH", 500)
    own = take_offs.flight_id[0]
    found = connect(tiny.folder).similar(own, engine=1, from_s=300, to_s=420, channels="egt_degc")
    best = found.hits.iloc[0]
    query = tiny.frame("FROM samples WHERE flight_id = ? ORDER BY t_s", own).egt_degc.values[
        300:420
    ]
    closest = []
    for flight_id, rows in tiny.frame("FROM samples WHERE flight_id <> ?", own).groupby(
        "flight_id"
    ):
        windows = sliding_window_view(rows.sort_values("t_s").egt_degc, 120)
        errors = np.sqrt(((windows - query) ** 2).mean(axis=1))
        closest.append((np.nanmin(errors), flight_id, np.nanargmin(errors)))
    assert (best.distance, best.flight_id, best.start_s) == pytest.approx(min(closest))


def test_its_own_flight_is_searched_on_request_but_never_the_query_itself(tiny, take_offs):
    own = take_offs.flight_id[0]
    arguments = (
        "similar",
        own,
        "--from",
        300,
        "--to",
        360,
        "--channel",
        "n1_pct,egt_degc",
        "-k",
        99,
    )
    assert own not in {hit[0] for hit in hits(tiny(*arguments))}
    found = hits(tiny(*arguments, "--same-flight"))
    starts = sorted([300, *(start for flight, _, start, *_ in found if flight == own)])
    assert np.diff(starts).min() >= 60
    assert all(abs(int(hit[-2][:-1]) + int(hit[-1][:-1]) - 100) <= 1 for hit in found)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ("t_s AS time, n1_pct AS N1", ["--by-class"]),
        ('t_s, egt_degc * 1.8 + 32 AS "EGT (degF)", reference_pct', []),
        ("0.5 * n1_pct + 7 AS sketch", ["--shape"]),
    ],
)
def test_a_curve_in_a_file_finds_where_it_came_from(tiny, take_offs, tmp_path, columns, options):
    own = take_offs.iloc[2]
    query = f"SELECT {columns} FROM samples WHERE flight_id = ? AND t_s BETWEEN ? AND ?"
    curve = tiny.frame(query, own.flight_id, own.start_s - 10, own.start_s + 40)
    curve.to_csv(tmp_path / "curve.csv", index=False)
    flight, _, start, _, label, distance, *_ = hits(
        tiny("similar", tmp_path / "curve.csv", *options)
    )[0]
    assert (flight, start, label) == (own.flight_id, own.start_s - 10, own.label)
    assert float(distance) < 1e-6


def test_a_whole_flight_finds_flights(tiny, take_offs):
    output = tiny("similar", take_offs.flight_id[0], "-k", 2).out
    assert sum(flight_id in output for flight_id in take_offs.flight_id[1:]) == 2


def test_the_client_explains_a_flight_in_frames(tiny):
    fleet = connect(tiny.folder)
    top = tiny.frame("FROM flight_scores ORDER BY score DESC").iloc[0]
    explained = fleet.explain_flight(top.flight_id)
    assert (explained.engine_id, explained.score) == (top.engine_id, top.score)
    assert explained.edits.cost.sum() == pytest.approx(top.normal_distance)
    own = "WHERE flight_id = ? AND engine_id = ? ORDER BY start_s, name"
    events = tiny.frame(f"FROM flight_events {own}", top.flight_id, top.engine_id).name.tolist()
    assert explained.events.name.tolist() == events != []
    assert events[0] in tiny("explain", "flight", top.flight_id).out
    assert "<table" in explained._repr_html_()
    nearest = fleet.similar(top.flight_id, top=3)
    assert nearest.hits.flight_id.nunique() == 3 and nearest.hits.distance.is_monotonic_increasing
    assert nearest.edits.cost.sum() == pytest.approx(nearest.hits.distance[0])


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (["--phase", 999], 2, "no phase 999"),
        (["--phase", 1, "--to", 9], 2, "not both"),
        (["--phase", 1, "--engine", "7"], 2, "no engine '7'"),
        (["--from", 9e9], 2, "no samples"),
        (["--to", 60, "--channel", 'x"; DROP'], 2, "not a channel"),
        (["--to", 60, "--channel", "cht_degc"], 1, "fewer than two samples of cht_degc"),
        (["--to", 60, "--channel", "mach", "--by-class"], 2, "needs reference_pct"),
        (["--shape"], 2, "add --phase"),
    ],
)
def test_a_mistake_gets_a_sentence(tiny, take_offs, options, status, cause):
    assert cause in tiny("similar", take_offs.flight_id[0], *options, status=status).err


def test_an_unknown_target_or_column_is_named(tiny, tmp_path):
    assert "neither a flight" in tiny("similar", "nowhere", status=2).err
    (tmp_path / "curve.csv").write_text("time,left,right\n0,1,2\n1,2,3\n2,4,4\n")
    error = tiny("similar", tmp_path / "curve.csv", status=1).err
    assert "curve.csv has no column recognised as reference_pct" in error
