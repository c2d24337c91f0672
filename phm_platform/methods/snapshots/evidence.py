"""What a column of reports is, judged by its values, for when its name does not tell."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Floats

Finding = Literal["counter", "fixed", "shared", "switch", "power"]

_LEAST_REPORTS = 20
_MOST_ENGINES_ABOARD = 4
# As shares of the difference between two reports of different flights.
_SHARED_GAP = 0.02
_POWER_GAP = 0.1


def judge_columns(
    reports: pd.DataFrame, names: Sequence[str], *, seek_power: bool
) -> dict[str, Finding]:
    """What the values show of each of `names`; nothing for one that looks like a measurement.

    A *counter* counts rows, cycles or hours, and a *fixed* column never changes on an engine.
    A *shared* one reads the same on the engines of an aircraft, so it is a flight condition.
    A *switch* is 0 or 1. With `seek_power`, the column on which those engines agree best, if they
    nearly do, is what their *power* is set by.

    Parameters
    ----------
    reports
        One regime's reports in order of engine and time. The index has the levels `engine_id`,
        `source_file` and `moment`, a number that the engines of one aircraft share in a flight.
    """
    first, second = _sisters(reports.index.get_level_values("moment").to_numpy())
    engines, files = (
        pd.factorize(reports.index.get_level_values(level))[0]
        for level in ("engine_id", "source_file")
    )
    findings: dict[str, Finding] = {}
    gaps = {}
    for name in names:
        values = reports[name].to_numpy(dtype=float)
        known = np.isfinite(values)
        steps = np.diff(values[known])[np.diff(engines[known]) == 0]
        gap = _sisters_gap(values[first], values[second])
        if _counts(steps, values[known]) or _numbers_rows(values[known], files[known]):
            findings[name] = "counter"
        elif len(steps) < _LEAST_REPORTS:
            continue
        elif not steps.any():
            findings[name] = "fixed"
        elif gap < _SHARED_GAP:
            findings[name] = "shared"
        elif np.isin(values[known], (0, 1)).all():
            findings[name] = "switch"
        elif gap < _POWER_GAP:
            gaps[name] = gap
    if seek_power and gaps:
        findings[min(gaps, key=gaps.__getitem__)] = "power"
    return findings


def _sisters(moments: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of rows that two engines gave at one moment."""
    order = np.argsort(moments, kind="stable")
    _, starts, sizes = np.unique(moments[order], return_index=True, return_counts=True)
    starts = starts[(sizes > 1) & (sizes <= _MOST_ENGINES_ABOARD)]
    return order[starts], order[starts + 1]


def _sisters_gap(first: Floats, second: Floats) -> float:
    """How far sisters differ, as a share of how far unrelated flights do."""
    known = np.isfinite(first) & np.isfinite(second)
    if known.sum() < _LEAST_REPORTS:
        return np.inf
    # Ranks, so that a few wild reports decide nothing.
    first, second = pd.Series(np.r_[first[known], second[known]]).rank().to_numpy().reshape(2, -1)
    unrelated = np.abs(first - np.random.default_rng(0).permutation(second)).mean()
    return float(np.abs(first - second).mean() / unrelated) if unrelated else np.inf


def _counts(steps: Floats, values: Floats) -> bool:
    """Whether it only ever rises, but for a rare reset, or moves by exactly 1 a report."""
    if len(steps) < 2 or not steps.any():
        return False
    if max(np.mean(steps == 1), np.mean(steps == -1)) >= 0.9:
        return bool((values == values.round()).all())
    rises, falls = np.sum(steps > 0), np.sum(steps < 0)
    return bool(len(steps) >= _LEAST_REPORTS and rises >= 3 and falls <= 0.02 * rises)


def _numbers_rows(values: Floats, files: np.ndarray) -> bool:
    """Whole numbers that never repeat in a file, where a measurement would have, many times."""
    if len(values) < _LEAST_REPORTS or (values != values.round()).any():
        return False
    chance_repeats = (np.bincount(files) ** 2).sum() / (2 * (np.ptp(values) + 1))
    is_repeat = pd.DataFrame({"file": files, "value": values}).duplicated()
    return bool(chance_repeats > 8 and not is_repeat.any())
