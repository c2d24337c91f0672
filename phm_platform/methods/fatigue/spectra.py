"""Counting the cycles of a varying load, and what a flight's cycles of speed amount to."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.inputs import as_vector
from phm_platform.methods.common.kernels import Floats, kernel

_RANGE_STEP, _HIGH_STEP = 0.01, 0.04
_SMALLEST_CYCLE = 0.02
"""Of the stress at 100 % speed. Smaller cycles are mostly the tachometer's noise."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Cycles of a load: each goes from `low` to `high` and back, `count` times."""

    low: Floats
    high: Floats
    count: Floats

    def __post_init__(self) -> None:
        length = len(as_vector(self.low, "lows"))
        for name in ("low", "high", "count"):
            values = as_vector(getattr(self, name), f"{name}s", length=length, finite=True)
            object.__setattr__(self, name, values)
        if (self.high < self.low).any() or (self.count < 0).any():
            raise InputError("A cycle's high is not under its low, nor its count under 0.")

    @property
    def ranges(self) -> Floats:
        return self.high - self.low

    def equivalent_cycles(self, exponent: float = 3.0) -> float:
        """How many cycles of range 1 grow a crack as much, by a Paris law of this exponent."""
        return float(self.count @ self.ranges**exponent)

    def merged(self, *, by_ratio: bool = True) -> "Spectrum":
        """The same load in fewer cycles, which makes a life quick however long the history.

        Cycles whose ranges agree to 1 %, and highs to 4 % if `by_ratio`, become one, which grows
        a crack as they do by a cubic law.
        """
        kept = (self.ranges > 0) & (self.count > 0)
        ranges, high, count = self.ranges[kept], self.high[kept], self.count[kept]
        codes = np.floor(np.log(ranges) / _RANGE_STEP)
        if by_ratio:
            codes += 1e6 * np.floor(np.arcsinh(10 * high / ranges) / _HIGH_STEP)
        classes = np.unique(codes, return_inverse=True)[1]
        weights = count * ranges**3
        counts, damage = np.bincount(classes, count), np.bincount(classes, weights)
        merged = np.cbrt(damage / counts)
        highs = merged * np.bincount(classes, weights * high / ranges) / damage
        return Spectrum(highs - merged, highs, counts.astype(float))


def count_rainflow(load: ArrayLike, *, repeated: bool = False) -> Spectrum:
    """Count a history's cycles by the rainflow method of ASTM E1049.

    What does not close counts as half cycles. If the history is `repeated` without end, every
    cycle closes, and the counts are those of one pass. Missing values are refused.

    Examples
    --------
    >>> cycles = count_rainflow([0, 10, 4, 8, 0], repeated=True)
    >>> cycles.ranges.tolist(), cycles.count.tolist()
    ([4.0, 10.0], [1.0, 1.0])
    """
    values = as_vector(load, "load", finite=True)
    if repeated and len(values):
        peak = values.argmax()
        values = np.concatenate([values[peak:], values[: peak + 1]])
    return Spectrum(*_rainflow(values, repeated))


def count_speed_cycles(speed_pct: ArrayLike) -> Spectrum:
    """One flight's cycles of squared spool speed, in which 100 % is 1.

    A rotor's stress goes with the square of its speed. The flight is taken to begin and end at
    rest, whatever was recorded. Gaps are passed over, and so are ranges under 0.02.

    Raises
    ------
    NotEnoughDataError
        If every speed is missing.
    """
    speed = as_vector(speed_pct, "speeds")
    if not len(speed := speed[np.isfinite(speed)]):
        raise NotEnoughDataError("No speed was recorded.")
    cycles = count_rainflow(np.append((speed.clip(0) / 100) ** 2, 0.0), repeated=True)
    kept = cycles.ranges >= _SMALLEST_CYCLE
    return Spectrum(cycles.low[kept], cycles.high[kept], cycles.count[kept])


@kernel
def _rainflow(values: Floats, is_closed: bool) -> tuple[Floats, Floats, Floats]:
    """The turning points that are not yet counted are ``stack[start:end]``."""
    stack, found = np.empty(len(values)), np.empty((3, len(values)))
    start = end = n_found = 0
    for value in values:
        if end > start and value == stack[end - 1]:
            continue
        if end - start > 1 and (value > stack[end - 1]) == (stack[end - 1] > stack[end - 2]):
            end -= 1  # the last point was no turn
        stack[end] = value
        end += 1
        while end - start > 2:
            first, second = stack[end - 3], stack[end - 2]
            if (value < first) if first > second else (value > first):
                break
            is_half = end - start == 3 and not is_closed
            found[0, n_found], found[1, n_found] = min(first, second), max(first, second)
            found[2, n_found] = 0.5 if is_half else 1.0
            n_found += 1
            if is_half:
                start += 1
            else:
                end -= 2
                stack[end - 1] = value
    for index in range(start, end - 1):
        first, second = stack[index], stack[index + 1]
        found[0, n_found], found[1, n_found] = min(first, second), max(first, second)
        found[2, n_found] = 0.5
        n_found += 1
    return found[0, :n_found].copy(), found[1, :n_found].copy(), found[2, :n_found].copy()
