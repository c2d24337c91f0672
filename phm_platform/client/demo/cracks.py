"""The crack-growth part of ``phm demo``: a simulated test series, and what was found in it."""

from pathlib import Path

from phm_platform.pipeline.intake.cracks.files import add_cracks
from phm_platform.pipeline.intake.cracks.options import CrackOptions
from phm_platform.simulate.cracks import CrackTestSeries
from phm_platform.warehouse import Home, open_published

_SERIES = CrackTestSeries()
_GROUP = "demo-panels"
_TOLERANCE = 0.1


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
