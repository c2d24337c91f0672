"""From readings of crack length to growth rates."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.inputs import as_flags, as_floats, as_vector
from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.fatigue.loading import Loading
from phm_platform.methods.fatigue.thinning import block_means, block_starts

RateMethod = Literal["secant", "polynomial"]

SMALL_STEP_MM = 0.25
"""Over shorter steps, the error in measuring a length weighs heavily on a rate."""


@dataclass(frozen=True, eq=False)
class GrowthRates:
    """A rate curve: every array has a value per point, the invalid ones included.

    Attributes
    ----------
    length_mm, cycles : ndarray
        Where each rate applies.
    delta_k, k_max : ndarray
        In MPa sqrt(m); NaN outside the geometry's limits.
    rate : ndarray
        da/dN in m/cycle.
    flags : ndarray of str
        Empty for a valid point, else "outside_geometry", "ligament_yields", "no_growth",
        "no_load" or "marked_invalid".
    """

    length_mm: Floats
    cycles: Floats
    delta_k: Floats
    k_max: Floats
    rate: Floats
    flags: NDArray[np.str_]

    @property
    def is_valid(self) -> Bools:
        return self.flags == ""


def compute_rates(
    cycles: ArrayLike,
    length_mm: ArrayLike,
    loading: Loading,
    *,
    method: RateMethod = "secant",
    half_window: int = 3,
    thin: bool = True,
    load_scale: ArrayLike | None = None,
    load_ratio: ArrayLike | None = None,
    is_invalid: ArrayLike | None = None,
) -> GrowthRates:
    """Differentiate a test record.

    "secant" takes the slope between consecutive readings, at their mean length. "polynomial"
    fits a parabola to each run of ``2 half_window + 1`` readings and takes its value and slope
    at the middle one: smoother, but with correlated errors, and `half_window` readings lost at
    each end.

    Parameters
    ----------
    thin : bool
        Whether readings that lie closer than their noise are first averaged in blocks.
    load_scale, load_ratio : array_like, optional
        For a load that varies: at each reading, the load or stress range as a multiple of that of
        `loading`, and the load ratio.
    is_invalid : array_like of bool, optional
        The readings that the laboratory rejects. Each rate that rests on one is flagged.

    Raises
    ------
    InputError
        If a reading is missing or the cycles do not increase.
    NotEnoughDataError
        If the readings give no rate.
    """
    cycles, length_mm = as_floats(cycles, "cycles"), as_floats(length_mm, "lengths")
    if cycles.ndim != 1 or cycles.shape != length_mm.shape:
        raise InputError("Cycles and lengths must be 1-D and of one length.")
    if not np.isfinite([cycles, length_mm]).all():
        raise InputError("A reading is missing or infinite.")
    if (falls := np.flatnonzero(np.diff(cycles) <= 0)).size:
        before, after = cycles[falls[0] : falls[0] + 2]
        raise InputError(f"Cycles must increase, but {before:.10g} is followed by {after:.10g}.")
    if method not in ("secant", "polynomial") or half_window not in range(1, 5):
        raise InputError("The method is secant or polynomial, and half_window from 1 to 4.")
    half_window = int(half_window)
    marked = _marked(is_invalid, len(cycles))
    loads = [
        np.full(len(cycles), usual)
        if given is None
        else as_vector(given, what, length=len(cycles), finite=True)
        for given, usual, what in [
            (load_scale, 1.0, "loads"),
            (load_ratio, loading.load_ratio, "load ratios"),
        ]
    ]
    record = np.array([cycles, length_mm, *loads, marked])
    if thin and len(starts := block_starts(cycles, length_mm)) < len(cycles):
        starts = np.union1d(starts, np.flatnonzero(np.diff(marked)) + 1)
        record = np.array([block_means(row, starts) for row in record])
    needed = 2 if method == "secant" else 2 * half_window + 1
    if record.shape[1] < needed:
        raise NotEnoughDataError(f"A {method} rate needs {needed} readings, not {record.shape[1]}.")
    at, a_mm, scale, ratio, marked_share = sliding_window_view(record, needed, axis=1).mean(axis=2)
    if method == "secant":
        mm_per_cycle = np.diff(record[1]) / np.diff(record[0])
    else:
        at, a_mm, mm_per_cycle = _local_parabolas(record[0], record[1], half_window)
    if loading.max_load_kn:
        k_max = scale * loading.k_max(a_mm)
        delta_k = k_max * (1 - ratio.clip(0))
    else:
        delta_k = scale * loading.delta_k(a_mm)
        k_max = delta_k / np.where(ratio < 1, 1 - ratio, np.nan)
    reasons = {
        "marked_invalid": marked_share > 0,
        "outside_geometry": ~loading.covers(a_mm),
        "no_load": (scale <= 0) | (ratio >= 1),
        "ligament_yields": loading.ligament_yields(a_mm, k_max / loading.k_max(a_mm)),
        "no_growth": mm_per_cycle <= 0,
    }
    flags = np.select(list(reasons.values()), list(reasons), default="")
    return GrowthRates(a_mm, at, delta_k, k_max, mm_per_cycle / 1000, flags)


def flag_rates(
    delta_k: ArrayLike,
    rate: ArrayLike,
    load_ratio: ArrayLike | None = None,
    *,
    is_invalid: ArrayLike | None = None,
) -> GrowthRates:
    """Take ready rates, whose delta K is the whole range. What they do not give is NaN."""
    delta_k, rate = as_floats(delta_k, "delta K"), as_floats(rate, "rates")
    unknown = np.full(rate.shape, np.nan)
    k_max = unknown if load_ratio is None else delta_k / (1 - as_floats(load_ratio, "load ratios"))
    reasons = [_marked(is_invalid, rate.size), ~(delta_k > 0), ~(rate > 0)]
    flags = np.select(reasons, ["marked_invalid", "no_load", "no_growth"], default="")
    return GrowthRates(unknown, unknown, delta_k, k_max, rate, flags)


def _marked(is_invalid: ArrayLike | None, n: int) -> Bools:
    marked = np.zeros(n, dtype=bool) if is_invalid is None else as_flags(is_invalid, "validity")
    if marked.shape != (n,):
        raise InputError("Give one validity for each reading.")
    return marked


def _local_parabolas(
    cycles: Floats, length_mm: Floats, half_window: int
) -> tuple[Floats, Floats, Floats]:
    """The middle reading's cycles, fitted length and slope; exactly 0 on a flat run."""
    windows = sliding_window_view(np.array([cycles, length_mm]), 2 * half_window + 1, axis=1)
    middle_cycles, middle_mm = windows[:, :, half_window]
    span = windows[0, :, -1] - windows[0, :, 0]
    u = (windows[0] - middle_cycles[:, None]) / span[:, None]
    rises = windows[1] - middle_mm[:, None]
    value, slope, _ = (np.linalg.pinv(u[..., None] ** np.arange(3)) @ rises[..., None]).T[0]
    return middle_cycles, middle_mm + value, slope / span
