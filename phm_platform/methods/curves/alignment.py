"""Bringing the phases of a class to one length and one timing."""

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count
from phm_platform.methods.common.kernels import Floats, vector_kernel
from phm_platform.methods.curves.packing import as_curve


def align_phase(signal: ArrayLike, start: int, end: int, representative: ArrayLike) -> int:
    """Where a window as long as `representative` best matches it, around ``signal[start:end]``.

    The window Z minimises ``|Z - R| / |Z|`` (Faure 2018, eq. 23). It stays inside the phase, or
    around it if the phase is the shorter, give or take a quarter of the shorter length. Of equal
    windows, the one that starts nearest to `start` wins. Gaps are left out of both norms.

    Returns
    -------
    int
        The window's first sample; pass it to `cut_window`. It can be negative.
    """
    signal, pattern = as_curve(signal, "signal"), as_curve(representative, "representative")
    start, end = as_count(start, "start", None), as_count(end, "end", None)
    if not 0 <= start < end <= len(signal):
        raise InputError(f"Samples {start} to {end} are no phase of a signal of {len(signal)}.")
    surplus, play = end - start - len(pattern), min(end - start, len(pattern)) // 4
    first, last = start + min(0, surplus) - play, start + max(0, surplus) + play
    stretch = window_of(signal, first, last - first + len(pattern))
    return int(first + _best_offset(stretch, pattern, int(start - first)))


def cut_window(signal: ArrayLike, start: int, length: int) -> Floats:
    """`length` samples from `start`, repeating the first or last sample past the signal's ends.

    This is Faure's (2018) eq. 24: a short phase is extended with the flight's own samples.
    """
    start, length = as_count(start, "start", None), as_count(length, "length", 0)
    return window_of(as_curve(signal, "signal"), start, length)


def window_of(signal: Floats, start: int, length: int) -> Floats:
    """`cut_window` on checked input."""
    if 0 <= start <= len(signal) - length:
        return signal[start : start + length]
    return signal.take(np.arange(start, start + length), mode="clip")


@vector_kernel
def _best_offset(stretch: Floats, pattern: Floats, preferred: int) -> int:
    best, least = preferred, np.inf
    for offset in range(len(stretch) - len(pattern) + 1):
        window = stretch[offset:]
        error = energy = 0.0
        for at in range(len(pattern)):
            known = abs(window[at]) < np.inf
            value = window[at] if known else 0.0
            difference = window[at] - pattern[at] if known else 0.0
            error += difference * difference
            energy += value * value
        if energy > 0:
            ratio = error / energy
            if ratio < least or (
                ratio == least and abs(offset - preferred) < abs(best - preferred)
            ):
                best, least = offset, ratio
    return best
