"""A budget of false events, and what healthy rows that were left out make of it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from phm_platform.errors import InputError
from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.sparse.edges import RowNoise
from phm_platform.methods.sparse.series import Series
from phm_platform.methods.sparse.trace import Trace
from phm_platform.methods.sparse.watch import Watch

_NUMBER = r"\d+\.?\d*|\.\d+"
_BUDGET = re.compile(rf"({_NUMBER})\s*(?:/|per\b)\s*({_NUMBER})?\s*([a-z]+?)s?")
_DAY_S = 86_400
_UNITS_S = {
    **dict.fromkeys(["s", "second"], 1),
    **dict.fromkeys(["min", "minute"], 60),
    **dict.fromkeys(["h", "hour"], 3600),
    **dict.fromkeys(["d", "day"], _DAY_S),
    "week": 7 * _DAY_S,
    "month": 30 * _DAY_S,
    "year": 365 * _DAY_S,
}
_N_FOLDS = 5
_STRICTNESSES = np.append(2 ** (np.arange(-3, 9) / 4), [6, 10, 30, 100])
_TAIL_EXPONENTS = (2, 10)


@dataclass(frozen=True)
class Budget:
    """So many false events per row or, if `is_timed`, per second."""

    rate: float
    is_timed: bool

    @classmethod
    def parse(cls, text: str) -> "Budget":
        """From words such as ``2/week``, ``1 per 500 h`` or ``1 per 20000 rows``.

        >>> Budget.parse("3 per 2 minutes")
        Budget(rate=0.025, is_timed=True)
        """
        if match := _BUDGET.fullmatch(str(text).strip().lower()):
            n_events, n_units, unit = float(match[1]), float(match[2] or 1), match[3]
            if n_events and n_units and unit in (*_UNITS_S, "row"):
                return cls(n_events / n_units / _UNITS_S.get(unit, 1), unit != "row")
        raise InputError(
            f"{text!r} is no budget of false events: write, say, '2 per week', '1 per 500 hours' "
            "or '1 per 20000 rows'."
        )

    def per_row(self, step_s: float) -> float | None:
        """None if the budget is in time, and the rows tell none."""
        rate = self.rate * (step_s if self.is_timed else 1)
        return None if np.isnan(rate) else rate

    def shortfall(self, n_events: int, n_rows: int, step_s: float) -> str | None:
        """Says so if the budget cannot be applied or checked, or these healthy rows break it."""
        if (rate := self.per_row(step_s)) is None:
            return (
                "The budget of false events is not applied: the rows tell no time. Give it in rows."
            )
        if rate * n_rows < 1:
            return (
                f"The budget of false events cannot be checked: that takes {1 / rate:,.0f} "
                f"healthy rows, and there are {n_rows:,}. The level of an event is extrapolated."
            )
        if n_events > rate * n_rows:
            return (
                f"Healthy rows left out of the fit raised {n_events} events, and the budget "
                f"allows {rate * n_rows:.3g}."
            )
        return None


def rehearse(
    healthy: Series, trace: Trace, false_alarm_rate: float, events_per_row: float | None
) -> tuple[Watch, int]:
    """The watch that keeps the budget, and the number of events that healthy rows raise.

    Each fifth of the rows is judged by levels, and a strictness, that the other fifths set.
    """
    noise, scored = RowNoise.fit(healthy, trace.residuals), np.flatnonzero(~np.isnan(trace.scores))
    watch = Watch.fit(trace, noise, healthy.window, false_alarm_rate)
    strictnesses = np.ones(1) if events_per_row is None else _STRICTNESSES
    folds = np.array_split(scored, min(_N_FOLDS, len(scored)))
    counts = np.zeros((len(folds), len(strictnesses)), dtype=np.int64)
    for own, fold in zip(counts, folds, strict=True):
        rows, is_other = slice(fold[0], fold[-1] + 1), np.ones(len(trace.scores), dtype=bool)
        is_other[rows] = len(folds) == 1
        others = Watch.fit(trace.of(is_other), noise, healthy.window, false_alarm_rate)
        part = healthy.between(rows.start, rows.stop), trace.of(rows)
        own[:] = [len(replace(others, strictness=each).find(*part)) for each in strictnesses]
    if events_per_row is None:
        return watch, int(counts.sum())
    n_events, total = 0, counts.sum(axis=0)
    for own, fold in zip(counts, folds, strict=True):
        chosen = _strictness(total - own, events_per_row * max(len(scored) - len(fold), 1))
        n_events += own[chosen >= _STRICTNESSES][-1]
    return replace(watch, strictness=_strictness(total, events_per_row * len(scored))), int(
        n_events
    )


def _strictness(counts: Ints, n_allowed: float) -> float:
    """The mildest from which on one more event than was seen is within the budget.

    A budget of less than one event cannot be seen to hold, so the fall of the counts is continued.
    """
    is_over: Bools = counts + 1 > max(n_allowed, 1)
    first = min(np.flatnonzero(is_over).max(initial=-1) + 1, len(counts) - 1)
    if n_allowed >= 1:
        return float(_STRICTNESSES[first])
    span: Floats = np.log(_STRICTNESSES[max(first, 1)] / _STRICTNESSES[0])
    exponent = np.clip(np.log1p(counts.max()) / span, *_TAIL_EXPONENTS)
    return float(max(_STRICTNESSES[first] * n_allowed ** (-1 / exponent), 1))
