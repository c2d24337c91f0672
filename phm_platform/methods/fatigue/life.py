"""Cycles, or passes of a spectrum, for a crack to grow from one length to another."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_vector
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.fatigue.curves import GrowthCurve
from phm_platform.methods.fatigue.laws import LawFit
from phm_platform.methods.fatigue.loading import Loading
from phm_platform.methods.fatigue.spectra import Spectrum

_PANELS = 32
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_CYCLES_WITH_KINKS = 16
_CYCLES_AT_ONCE = 64
_BISECTIONS = 44
_INSPECTIONS = 2
_SHORT_LIFE = 0.05


@dataclass(frozen=True)
class CrackLife:
    """A life, and how much of it rests on extrapolation.

    Attributes
    ----------
    cycles : float
        Under a spectrum, its passes. Infinite if the crack comes to a length at which it stops.
    final_length_mm : float
        As asked, or shorter if the part breaks first.
    extrapolated_share : float
        The share of the life that rests on rates at a delta K outside the fitted range.
    """

    cycles: float
    final_length_mm: float
    extrapolated_share: float


def integrate_life(
    model: GrowthCurve | LawFit,
    loading: Loading,
    initial_length_mm: float,
    final_length_mm: float | None = None,
    *,
    toughness: float | None = None,
    threshold: float | None = None,
    spectrum: Spectrum | None = None,
) -> CrackLife:
    """Integrate ``da / (da/dN)``, under a constant amplitude or a spectrum that repeats.

    Gauss-Legendre panels end at every kink of the curve and of the geometry factor, and crowd
    towards the initial length, where a crack near its threshold spends most of its life.

    Parameters
    ----------
    model : GrowthCurve or LawFit
        A curve holds for the load ratio at which it was measured; a law takes each cycle's.
    final_length_mm, toughness : float, optional
        The crack stops at this length, or where K max reaches this toughness, in MPa sqrt(m),
        whichever comes first. Give at least one.
    threshold : float, optional
        The delta K up to which the crack does not grow, besides a law's own threshold.
    spectrum : Spectrum, optional
        One pass of stresses in MPa, in place of the load of `loading`. Its cycles add their
        growth in any order: none retards another. One that never pulls adds nothing.

    Raises
    ------
    InputError
        If the lengths are not in order, or leave the limits of the geometry.
    """
    if threshold is not None and not threshold >= 0:
        raise InputError(f"The threshold cannot be {threshold:g}.")
    cycles = _Cycles(model, loading, spectrum, threshold or 0.0)
    final_mm = _final_length(loading, initial_length_mm, final_length_mm, toughness, cycles.peak)
    if final_mm == initial_length_mm:
        return CrackLife(0.0, final_mm, 0.0)
    ends = _panel_ends(loading, initial_length_mm, final_mm, cycles.kinks())
    least = loading.k_max(ends).min(keepdims=True)
    if not cycles.growth(least)[0].all():
        return CrackLife(
            math.inf, final_mm, float(least[0] * cycles.shares.max() < cycles.edges[0])
        )
    half_widths_mm = np.diff(ends)[:, None] / 2
    growth, outside = cycles.growth(loading.k_max(ends[:-1, None] + half_widths_mm * (1 + _NODES)))
    passes = half_widths_mm / 1000 * _WEIGHTS / growth
    total = passes.sum()
    share = np.sum(passes * outside, where=passes > 0) / total if total else 1.0
    return CrackLife(float(total), final_mm, float(share))


def life_quantiles(lives: ArrayLike, levels: ArrayLike) -> Floats:
    """Interpolated between specimens; infinite wherever an infinite life takes part."""
    lives, levels = as_vector(lives, "lives"), as_vector(levels, "levels", finite=True)
    upper = np.quantile(lives, levels, method="higher")
    between = np.quantile(np.where(np.isinf(lives), 1e300, lives), levels)
    return np.where(np.isinf(upper), np.inf, between)


def inspection_interval(lives: ArrayLike) -> float:
    """Half of the life that 95 % of parts exceed, so that a crack meets two inspections.

    That life is the lesser of the specimens' 5 % quantile and a log-normal prediction bound,
    which allows for their being few. A single life is just halved.
    """
    from scipy.special import stdtrit

    lives = as_vector(lives, "lives")
    short = life_quantiles(lives, [_SHORT_LIFE])[0]
    logs = np.log(lives[np.isfinite(lives) & (lives > 0)])
    if (n := len(logs)) > 1:
        spread = stdtrit(n - 1, _SHORT_LIFE) * logs.std(ddof=1) * math.sqrt(1 + 1 / n)
        short = min(short, math.exp(logs.mean() + spread))
    return float(short / _INSPECTIONS)


class _Cycles:
    """The cycles of one pass. Their `shares` and `peak` are multiples of the loading's K max."""

    def __init__(
        self,
        model: GrowthCurve | LawFit,
        loading: Loading,
        spectrum: Spectrum | None,
        threshold: float,
    ) -> None:
        self.model, self.threshold = model, threshold
        is_law = isinstance(model, LawFit)
        if isinstance(model, LawFit):
            self.edges, is_whole = np.array([model.delta_k_low, model.delta_k_high]), True
        else:
            self.edges, is_whole = model.edges, model.is_whole_range
        if spectrum is None:
            spectrum, unit = Spectrum(*np.array([[loading.load_ratio], [1.0], [1.0]])), 1.0
        else:
            unit = loading.max_stress_mpa
        acts = (spectrum.high > 0) & (spectrum.ranges > 0) & (spectrum.count > 0)
        if not acts.any():
            raise InputError("The spectrum has no cycle that opens the crack.")
        low, high = spectrum.low[acts] / unit, spectrum.high[acts] / unit
        self.peak = float(high.max())
        pulling = Spectrum(low if is_whole else low.clip(0), high, spectrum.count[acts])
        classes = pulling.merged(by_ratio=is_law)
        self.shares, self.counts = classes.ranges, classes.count
        self.ratios = classes.low / classes.high

    def kinks(self) -> Floats:
        """The values of K max at which the rate of one of the main cycles bends or jumps."""
        main = np.argsort(self.counts * self.shares**3)[-_CYCLES_WITH_KINKS:]
        return np.outer([*self.edges, self.threshold], 1 / self.shares[main]).ravel()

    def growth(self, k_max: Floats) -> tuple[Floats, Floats]:
        """Metres per pass, and the share of them that comes from outside the fitted range."""
        total, outside = np.zeros((2, *k_max.shape))
        for start in range(0, len(self.shares), _CYCLES_AT_ONCE):
            some = slice(start, start + _CYCLES_AT_ONCE)
            delta_k = k_max[..., None] * self.shares[some]
            if isinstance(self.model, LawFit):
                rates = self.model.rate(delta_k, self.ratios[some])
            else:
                rates = self.model.rate(delta_k)
            metres = np.where(delta_k > self.threshold, rates, 0.0) * self.counts[some]
            total += metres.sum(-1)
            outside += metres.sum(-1, where=(delta_k < self.edges[0]) | (delta_k > self.edges[-1]))
        with np.errstate(invalid="ignore"):
            return total, np.nan_to_num(outside / total)


def _final_length(
    loading: Loading,
    initial_mm: float,
    final_mm: float | None,
    toughness: float | None,
    peak: float,
) -> float:
    if final_mm is None and toughness is None:
        raise InputError("A life needs a final length or a toughness.")
    if final_mm is not None and not final_mm > initial_mm:
        raise InputError(f"The final length must exceed the initial one, {initial_mm:g} mm.")
    if toughness is not None and not toughness > 0:
        raise InputError(f"The toughness must be positive, not {toughness:g}.")
    low, high = loading.length_limits_mm
    limits = f"the geometry's formula holds from {low:.4g} to {high:.4g} mm"
    if not loading.covers(initial_mm):
        raise InputError(f"The initial length is {initial_mm:g} mm, but {limits}.")
    if toughness is not None:
        if peak * loading.k_max(initial_mm) >= toughness:
            return initial_mm
        last_mm = min(final_mm or high, high)
        if len(breaking := _crossings(loading, initial_mm, last_mm, np.array([toughness / peak]))):
            return float(breaking.min())
    if final_mm is None:
        raise InputError(
            f"K max never reaches {toughness:g} MPa sqrt(m): {limits}. Give a final length too."
        )
    if not loading.covers(final_mm):
        raise InputError(f"The final length is {final_mm:g} mm, but {limits}.")
    return final_mm


def _panel_ends(loading: Loading, initial_mm: float, final_mm: float, k_max: Floats) -> Floats:
    ends = [
        *np.geomspace(initial_mm, final_mm, _PANELS + 1),
        *initial_mm + (final_mm - initial_mm) * np.geomspace(1e-9, 0.1, 17),
        *loading.factor_lengths_mm,
        *_crossings(loading, initial_mm, final_mm, k_max),
    ]
    return np.unique(np.clip(ends, initial_mm, final_mm))


def _crossings(loading: Loading, low_mm: float, high_mm: float, levels: Floats) -> Floats:
    """The lengths at which K max passes any of the levels; a table can pass one several times."""
    grid = [*np.geomspace(low_mm, high_mm, _PANELS + 1), *loading.factor_lengths_mm]
    lengths = np.unique(np.clip(grid, low_mm, high_mm))
    is_above = loading.k_max(lengths) >= levels[:, None]
    level, step = np.nonzero(np.diff(is_above))
    left, right = lengths[step], lengths[step + 1]
    for _ in range(_BISECTIONS if len(step) else 0):
        middle = (left + right) / 2
        is_before = (loading.k_max(middle) >= levels[level]) == is_above[level, step]
        left, right = np.where(is_before, middle, left), np.where(is_before, right, middle)
    return right
