"""Cycles for a crack to grow from one length to another."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from phm_platform.errors import InputError
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.fatigue.curves import GrowthCurve
from phm_platform.methods.fatigue.laws import LawFit
from phm_platform.methods.fatigue.loading import Loading

_PANELS = 32
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


@dataclass(frozen=True)
class CrackLife:
    """A life, and how much of it rests on extrapolation.

    Attributes
    ----------
    cycles : float
        Infinite if the crack meets a delta K at which it does not grow.
    final_length_mm : float
        As asked, or shorter if the part breaks first.
    extrapolated_share : float
        The share of the cycles spent at a delta K outside the fitted range.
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
) -> CrackLife:
    """Integrate ``da / (da/dN)`` under a load of constant amplitude.

    Gauss-Legendre panels end at every kink of the curve and of the geometry factor, and crowd
    towards the initial length, where a crack near its threshold spends most of its life.

    Parameters
    ----------
    model : GrowthCurve or LawFit
        A curve holds for the load ratio at which it was measured; a law takes that of `loading`.
    final_length_mm, toughness : float, optional
        The crack stops at this length, or where K max reaches this toughness, in MPa sqrt(m),
        whichever comes first. Give at least one.
    threshold : float, optional
        The delta K up to which the crack does not grow, besides a law's own threshold.

    Raises
    ------
    InputError
        If the lengths are not in order, or leave the limits of the geometry.
    """
    final_mm = _final_length(loading, initial_length_mm, final_length_mm, toughness)
    if final_mm == initial_length_mm:
        return CrackLife(0.0, final_mm, 0.0)
    rate: Callable[[Floats], Floats]
    if isinstance(model, LawFit):
        edges = np.array([model.delta_k_low, model.delta_k_high])
        rate = partial(model.rate, load_ratio=loading.load_ratio)
    else:
        edges, rate = model.edges, model.rate
    whole_range = isinstance(model, LawFit) or model.is_whole_range
    share = 1 - (loading.load_ratio if whole_range else max(loading.load_ratio, 0))
    ends = _panel_ends(loading, initial_length_mm, final_mm, edges / share)
    least = share * loading.k_max(ends).min()
    if least <= (threshold or 0.0) or rate(least) == 0:
        return CrackLife(math.inf, final_mm, float(least < edges[0]))
    half_widths_mm = np.diff(ends)[:, None] / 2
    delta_k = share * loading.k_max(ends[:-1, None] + half_widths_mm * (1 + _NODES))
    cycles = half_widths_mm / 1000 * _WEIGHTS / rate(delta_k)
    total, outside = cycles.sum(), cycles[(delta_k < edges[0]) | (delta_k > edges[-1])].sum()
    return CrackLife(float(total), final_mm, float(outside / total) if total else 1.0)


def _final_length(
    loading: Loading, initial_mm: float, final_mm: float | None, toughness: float | None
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
        if loading.k_max(initial_mm) >= toughness:
            return initial_mm
        breaking = _crossings(loading, initial_mm, min(final_mm or high, high), toughness)
        if breaking:
            return breaking[0]
    if final_mm is None:
        raise InputError(f"K max never reaches {toughness:g} MPa sqrt(m): {limits}.")
    if not loading.covers(final_mm):
        raise InputError(f"The final length is {final_mm:g} mm, but {limits}.")
    return final_mm


def _panel_ends(loading: Loading, initial_mm: float, final_mm: float, k_max: Floats) -> Floats:
    ends = [
        *np.geomspace(initial_mm, final_mm, _PANELS + 1),
        *initial_mm + (final_mm - initial_mm) * np.geomspace(1e-9, 0.1, 17),
        *loading.factor_lengths_mm,
        *(end for level in k_max for end in _crossings(loading, initial_mm, final_mm, level)),
    ]
    return np.unique(np.clip(ends, initial_mm, final_mm))


def _crossings(loading: Loading, low_mm: float, high_mm: float, k_max: float) -> list[float]:
    """The lengths, ascending, at which K max passes a level; a table can give several."""
    from scipy.optimize import brentq

    grid = [*np.geomspace(low_mm, high_mm, _PANELS + 1), *loading.factor_lengths_mm]
    lengths = np.unique(np.clip(grid, low_mm, high_mm))
    passes = np.flatnonzero(np.diff(loading.k_max(lengths) >= k_max))
    return [brentq(lambda a: loading.k_max(a) - k_max, *lengths[i : i + 2]) for i in passes]
