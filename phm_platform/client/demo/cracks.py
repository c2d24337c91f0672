"""The crack-growth part of ``phm demo``: a simulated test series, and what was found in it."""

import shlex
from pathlib import Path

from phm_platform.pipeline.intake.cracks.files import add_cracks
from phm_platform.pipeline.intake.cracks.options import CrackOptions
from phm_platform.simulate.cracks import CrackTestSeries
from phm_platform.simulate.flights import Fleet
from phm_platform.warehouse import Home, open_published

_SERIES = CrackTestSeries()
_GROUP = "demo-panels"
_TOLERANCE = 0.1
_PART = "--geometry corner --full-speed-stress-mpa 250 --from-mm 1 --toughness 25"
_USAGE = """
    SELECT avg(equivalent_cycles) FILTER (flight_id = ?), median(equivalent_cycles)
    FROM engine_usage
"""
_CLEARLY_MORE = 1.25


def add(home: Home, folder: Path) -> None:
    sizes = ("width_mm", "thickness_mm", "max_load_kn", "load_ratio")
    loading = {"geometry": "mt"} | {name: getattr(_SERIES, name) for name in sizes}
    add_cracks(home, [_SERIES.write(folder / f"{_GROUP}.csv")], CrackOptions(loading=loading))


def compare(home: Home) -> list[tuple[str, str, str, bool]]:
    """Rows of subject, planted, found (the median specimen's) and whether they agree to 10 %."""
    query = "SELECT quantity, median FROM crack_summaries WHERE group_id = ?"
    with open_published(home) as db:
        medians = dict(db.execute(query, [_GROUP]).fetchall())
    low, high = _SERIES.transitions
    planted = [
        ("paris_m", _SERIES.paris_m, "Paris exponent {:.2f}"),
        ("transition_1_delta_k", low, "Paris regime from {:.1f} MPa sqrt(m)"),
        ("transition_2_delta_k", high, "Paris regime up to {:.1f} MPa sqrt(m)"),
        ("predicted_cycles", _SERIES.median_life, "life of {:,.0f} cycles"),
    ]
    return [
        ("crack tests", text.format(true), text.format(found), abs(found / true - 1) <= _TOLERANCE)
        if (found := medians.get(quantity)) is not None
        else ("crack tests", text.format(true), "nothing", False)
        for quantity, true, text in planted
    ]


def compare_usage(home: Home, fleet: Fleet) -> list[tuple[str, str, str, bool]]:
    """A row for each flight with go-arounds, which should use more life than a plain one."""
    rows = []
    for odd in fleet.truth.odd_flights:
        if odd.kind == "go-arounds":
            with open_published(home) as db:
                [(used, usual)] = db.execute(_USAGE, [odd.flight_id]).fetchall()
            times = used / usual if used and usual else 0.0
            found = f"{times:.1f} times a plain flight's" if times else "nothing"
            planted = f"go-arounds use life on {odd.flight_id}"
            rows.append(("rotor usage", planted, found, times > _CLEARLY_MORE))
    return rows


def remark(home: Home, fleet: Fleet) -> str:
    command = f"phm crack-life --engine {fleet.engine_ids[0]} {_PART}"
    return f"For the flights left to a cracked part: {command} --home {shlex.quote(str(home.root))}"
