"""The discrete step of ADDICT: one atom, shifted by a few rows, must explain every state."""

from dataclasses import dataclass

import numpy as np

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.sparse.series import Series

CONTEXT_MISMATCH_SHARE = 16 / 50
"""Of a window's states, the most that may differ in a like context: Pilastre's 4, squared."""


@dataclass(frozen=True)
class StateMatch:
    """How the discrete channels of windows compare with those of atoms.

    Attributes
    ----------
    ratios : array of shape (n_windows, n_atoms)
        The worst channel's distance over its tolerance, at the best shift.
    residuals : array of shape (n_windows, n_discrete_columns, window)
        Each window less the atom and shift of the lowest ratio.
    """

    ratios: Floats
    residuals: Floats


def match_states(series: Series, windows: Floats, atoms: Floats, tolerances: Floats) -> StateMatch:
    """Compare windows with atoms that are longer by the largest shift on each side.

    Both hold discrete columns only, and `tolerances` has one entry per discrete channel.
    """
    n_windows, width = len(windows), series.window
    n_shifts = atoms.shape[2] - width + 1
    lowest = np.full((n_windows, len(atoms)), np.inf)
    best_shifts = np.zeros(lowest.shape, dtype=np.int64)
    for shift in range(n_shifts):
        worst = np.zeros_like(lowest)
        for columns, tolerance in zip(series.columns, tolerances, strict=False):
            seen = windows[:, columns].reshape(n_windows, -1)
            known = atoms[:, columns, shift : shift + width].reshape(len(atoms), -1)
            squared = (seen**2).sum(axis=1)[:, None] - 2 * seen @ known.T + (known**2).sum(axis=1)
            np.maximum(worst, squared / tolerance**2, out=worst)
        best_shifts[worst < lowest] = shift
        np.minimum(lowest, worst, out=lowest)
    best = lowest.argmin(axis=1)
    rows = best_shifts[np.arange(n_windows), best][:, None, None] + np.arange(width)
    residuals = windows - np.take_along_axis(atoms[best], rows, axis=2)
    return StateMatch(np.sqrt(lowest.round(9)), residuals)  # rounding keeps ties at a tolerance
