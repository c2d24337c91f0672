"""From readings of crack length to growth rates."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.inputs import as_floats
from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.fatigue.loading import Loading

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
        Empty for a valid point, else "outside_geometry", "ligament_yields", "no_growth" or,
        among ready rates, "no_load".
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
) -> GrowthRates:
    """Differentiate a test record.

    "secant" takes the slope between consecutive readings, at their mean length. "polynomial"
    fits a parabola to each run of ``2 half_window + 1`` readings and takes its value and slope
    at the middle one: smoother, but with correlated errors, and `half_window` readings lost at
    each end.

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
    needed = 2 if method == "secant" else 2 * half_window + 1
    if len(cycles) < needed:
        raise NotEnoughDataError(f"A {method} rate needs {needed} readings, not {len(cycles)}.")
    if method == "secant":
        at, a_mm = (cycles[1:] + cycles[:-1]) / 2, (length_mm[1:] + length_mm[:-1]) / 2
        mm_per_cycle = np.diff(length_mm) / np.diff(cycles)
    else:
        at, a_mm, mm_per_cycle = _local_parabolas(cycles, length_mm, half_window)
    flags = np.select(
        [~loading.covers(a_mm), loading.ligament_yields(a_mm), mm_per_cycle <= 0],
        ["outside_geometry", "ligament_yields", "no_growth"],
        default="",
    )
    return GrowthRates(
        a_mm, at, loading.delta_k(a_mm), loading.k_max(a_mm), mm_per_cycle / 1000, flags
    )


def flag_rates(delta_k: ArrayLike, rate: ArrayLike, load_ratio: float | None = None) -> GrowthRates:
    """Take ready rates, whose delta K is the whole range. What they do not give is NaN."""
    delta_k, rate = as_floats(delta_k, "delta K"), as_floats(rate, "rates")
    unknown = np.full(rate.shape, np.nan)
    k_max = unknown if load_ratio is None else delta_k / (1 - load_ratio)
    flags = np.select([~(delta_k > 0), ~(rate > 0)], ["no_load", "no_growth"], default="")
    return GrowthRates(unknown, unknown, delta_k, k_max, rate, flags)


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
