import pandas as pd
import pytest

from phm_platform.methods.curves.ranking import rank_atypical

USUAL = {
    "flight_id": "f", "engine_id": "a", "phase_index": 0, "during": "flight", "is_reference": True,
    "channel": "reference_pct", "comparison": "class", "outside_from_s": 10, "outside_to_s": 30,
    "excess": 8.0, "score": 4.0,
}  # fmt: skip


def ranked(*changes, n_transients=1000):
    return rank_atypical(pd.DataFrame([USUAL | change for change in changes]), n_transients)


@pytest.mark.parametrize(
    "change", [{"during": "taxi"}, {"during": "shutdown"}, {"excess": -1.5}, {"score": 0.9}]
)
def test_what_is_routine_or_slight_is_not_listed(change):
    assert len(ranked({})) == 1
    assert ranked(change).empty


def test_departures_add_up_and_the_worst_speaks_for_them():
    follower = {"is_reference": False, "channel": "egt_degc", "score": 1.5}
    [row] = ranked({"score": 1.0}, follower).itertuples()
    assert (row.channel, row.variables, row.score) == (
        "egt_degc",
        "both",
        pytest.approx(1.609, 1e-3),
    )


def test_a_sound_sister_is_not_listed_for_the_gap_that_the_other_opened():
    gap = {"comparison": "siblings"}
    image = gap | {"engine_id": "b", "excess": -8.0}
    assert list(ranked({}, gap, image)["engine_id"]) == ["a"]
    later = image | {"outside_from_s": 50, "outside_to_s": 70}
    assert list(ranked({}, gap, later)["engine_id"]) == ["a", "b"]


def test_no_more_than_three_in_a_hundred_are_listed():
    found = ranked(*({"phase_index": n, "score": 4.0 + n} for n in range(20)), n_transients=100)
    assert found[["rank", "phase_index"]].to_numpy().tolist() == [[1, 19], [2, 18], [3, 17]]
