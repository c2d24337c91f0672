"""The tests that a window can undergo (Rabenoro 2015, sections 5.2.1 and 6.1.1).

A test rejects when its statistic exceeds a critical value, so no p-value is ever computed. A
statistic that is undefined, as on a constant window, is NaN and never rejects.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import comb

import numpy as np
from scipy import special

from phm_platform.errors import InputError
from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.indicators.windows import Windows

_ROUNDING = 1e-13
"""Share of a sum of squares below which what a fitted line leaves is rounding error."""


@dataclass(frozen=True)
class ChangeTest:
    """A statistic, its critical value given (half-width, alpha), and what a rejection means."""

    meaning: str
    statistic: Callable[[Windows], Floats]
    critical: Callable[[int, float], float]

    def reject(self, windows: Windows, alphas: list[float]) -> list[Bools]:
        """For each level, whether each window has p < alpha."""
        with np.errstate(divide="ignore", invalid="ignore"):
            statistic = self.statistic(windows)
        return [statistic > self.critical(windows.half, alpha) for alpha in alphas]


def _position_squares(length: int) -> float:
    return length * (length**2 - 1) / 12


def _variance_ratio(windows: Windows) -> Floats:
    squares = windows.moments.squares
    return squares.max(axis=0) / squares.min(axis=0)


def _mean_change(windows: Windows) -> Floats:
    mean, squares, _ = windows.moments
    half = windows.half
    return np.abs(mean[1] - mean[0]) / np.sqrt(squares.sum(axis=0) / (half * (half - 1)))


def _slope(windows: Windows) -> Floats:
    mean, squares, products = windows.moments
    half, rise = windows.half, mean[1] - mean[0]
    total = squares.sum(axis=0) + half / 2 * rise**2
    along = (products.sum(axis=0) + half**2 / 2 * rise) / np.sqrt(_position_squares(2 * half))
    left = np.maximum(total - along**2, _ROUNDING * total)
    return along / np.sqrt(left / (2 * half - 2))


def _slope_change(windows: Windows) -> Floats:
    _, squares, products = windows.moments
    along = products / np.sqrt(_position_squares(windows.half))
    left = np.maximum(squares - along**2, _ROUNDING * squares).sum(axis=0)
    return np.abs(along[1] - along[0]) / np.sqrt(left / (windows.half - 2))


def _half_means(windows: Windows) -> Floats:
    return windows.moments.mean + windows.values[windows.starts]


def _level(windows: Windows) -> Floats:
    return _half_means(windows).sum(axis=0) * np.sqrt(windows.half / 2)


def _scatter(windows: Windows) -> Floats:
    mean, squares, _ = windows.moments
    return squares.sum(axis=0) + windows.half / 2 * (mean[1] - mean[0]) ** 2


def _cusum(windows: Windows) -> Floats:
    """The strongest of three, tuned to a small, a middling and a large rise."""
    return windows.cusum(0.8, 1.6, 3.2)


def _normal(half: int, alpha: float) -> float:
    return -special.ndtri(alpha)


def _student(half: int, alpha: float) -> float:
    return -special.stdtrit(2 * half - 2, alpha)


def _fisher(half: int, alpha: float) -> float:
    return 1 / special.fdtri(half - 1, half - 1, alpha)


@cache
def _smirnov(half: int, alpha: float) -> float:
    """The largest gap whose exact p-value is at least `alpha`."""
    for gap in range(1, half + 1):
        paths = sum(
            (-1) ** (j + 1) * comb(2 * half, half - j * gap) for j in range(1, half // gap + 1)
        )
        if 2 * paths / comb(2 * half, half) < alpha:
            return gap - 1
    return half


def _both_tails(critical: Callable[[int, float], float]) -> Callable[[int, float], float]:
    return lambda half, alpha: critical(half, alpha / 2)


_BUILT_IN = {
    "u": ChangeTest("shift in rank", lambda w: np.abs(w.ranks.rise), _both_tails(_normal)),
    "ks": ChangeTest("change of distribution", lambda w: w.ranks.gap, _smirnov),
    "f": ChangeTest("change of variance", _variance_ratio, _both_tails(_fisher)),
    "t": ChangeTest("shift in mean", _mean_change, _both_tails(_student)),
    "t_unequal": ChangeTest("shift in mean", _mean_change, _both_tails(_normal)),
    "slope": ChangeTest("trend", lambda w: np.abs(_slope(w)), _both_tails(_student)),
    "slope_change": ChangeTest(
        "change of trend", _slope_change, lambda half, alpha: _student(half - 1, alpha / 2)
    ),
    "u_up": ChangeTest("upward shift in rank", lambda w: w.ranks.rise, _normal),
    "u_down": ChangeTest("downward shift in rank", lambda w: -w.ranks.rise, _normal),
    "slope_up": ChangeTest("upward trend", _slope, _student),
    "slope_down": ChangeTest("downward trend", lambda w: -_slope(w), _student),
    # The last four compare a whole window with N(0, 1): they suit standardised series only.
    "level_up": ChangeTest("level above normal", _level, _normal),
    "level_down": ChangeTest("level below normal", lambda w: -_level(w), _normal),
    "cusum_up": ChangeTest("run of readings above normal", _cusum, lambda _, alpha: -np.log(alpha)),
    "scatter": ChangeTest(
        "scatter above normal", _scatter, lambda half, alpha: special.chdtri(2 * half - 1, alpha)
    ),
}
_registered: dict[str, ChangeTest] = {}

SEVEN_TESTS = ("u", "ks", "f", "t", "t_unequal", "slope", "slope_change")
"""Rabenoro's two-sided tests."""


def register_test(
    name: str, p_values: Callable[[Floats, Floats], Floats], *, meaning: str = ""
) -> None:
    """Make a test of your own available to grids, in this process.

    Parameters
    ----------
    name
        What grids call it. Registering a name again replaces its test.
    p_values
        Takes the first and the second halves, each of shape (windows, half), and returns one
        p-value per window. NaN never rejects.
    meaning
        What a rejection shows, for explanations: "change of median".

    Raises
    ------
    InputError
        If `name` is that of a built-in test.
    """
    if name in _BUILT_IN:
        raise InputError(f"{name!r} is a built-in test: choose another name.")

    def statistic(windows: Windows) -> Floats:
        found = np.asarray(p_values(*windows.halves()), dtype=float)
        if found.shape != windows.starts.shape:
            raise InputError(f"The test {name!r} must return one p-value per window.")
        return -found

    _registered[name] = ChangeTest(meaning or name, statistic, lambda half, alpha: -alpha)


def find_test(name: str) -> ChangeTest:
    """The built-in or registered test of that name."""
    known = _BUILT_IN | _registered
    if name not in known:
        raise InputError(f"There is no test {name!r}; the tests are {', '.join(known)}.")
    return known[name]
