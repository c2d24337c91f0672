"""A LASSO within blocks of one engine's flights, with its penalty cross-validated by engine."""

import warnings

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats, Ints

ROWS_PER_TERM = 10

_FOLDS = 3
_PENALTIES = np.geomspace(1, 1e-5, 40)
"""As shares of the penalty that leaves no term."""
_ODD_BLOCK = 2
"""A block whose residuals spread this many times the median block's is left out of the fit."""
_WILD = 6
"""So is a flight that is off by this many times the median block's spread."""


def fit_lasso(
    terms: Floats, values: Floats, engines: Ints, blocks: Ints, ages: Ints
) -> tuple[Floats, float]:
    """The intercept and the coefficients of the terms, and the deviation of the noise left.

    Each block has a level of its own and all share a slope with age; neither is returned. Blocks
    that do not follow the fleet's law, as when a sensor sticks, and wild values are dropped.
    """
    both = np.column_stack([terms, ages, values])
    keep = _is_regular(_within_blocks(both, blocks), blocks)
    both, engines, blocks = both[keep], engines[keep], blocks[keep]
    centred = _within_blocks(both, blocks)
    scales = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(centred))
    varies = np.flatnonzero(scales > 0)
    slopes = np.zeros(both.shape[1] - 1)
    if scales[-1] > 0 and scales[:-2].any():
        standard = _cross_validated(centred.take(varies, axis=1) / scales[varies], engines)
        slopes[varies[:-1]] = standard * scales[-1] / scales[varies[:-1]]
    left = centred[:, -1] - centred[:, :-1] @ slopes
    noise = np.sqrt(left @ left / max(len(left) - len(np.unique(blocks)), 1))
    levels = both[:, -1] - both[:, :-2] @ slopes[:-1]
    intercept = levels.mean() if np.ptp(levels) else levels[0]
    return np.r_[intercept, slopes[:-1]], float(noise)


def _within_blocks(table: Floats, blocks: Ints) -> Floats:
    from scipy.sparse import csr_array

    _, firsts, sizes = np.unique(blocks, return_index=True, return_counts=True)
    table = table - np.repeat(table[firsts], sizes, axis=0)  # exact zeros where nothing varies
    members = csr_array((np.ones(len(table)), np.arange(len(table)), np.r_[firsts, len(table)]))
    table -= np.repeat(members @ table / sizes[:, None], sizes, axis=0)
    return table


def _is_regular(centred: Floats, blocks: Ints) -> Bools:
    """Judged by least squares of the last column on the others."""
    _, firsts, sizes = np.unique(blocks, return_index=True, return_counts=True)
    gram = centred.T @ centred
    ridge = np.diag(1e-8 * np.diag(gram)[:-1] + 1e-12)
    left = centred[:, -1] - centred[:, :-1] @ np.linalg.solve(gram[:-1, :-1] + ridge, gram[:-1, -1])
    spreads, is_judged = np.sqrt(np.add.reduceat(left**2, firsts) / sizes), sizes >= ROWS_PER_TERM
    usual = np.median(spreads[is_judged]) if is_judged.any() else 0
    if usual == 0:
        return np.ones(len(left), dtype=bool)
    is_odd = np.repeat(is_judged & (spreads > _ODD_BLOCK * usual), sizes)
    return ~is_odd & (np.abs(left) <= _WILD * usual)


def _cross_validated(table: Floats, engines: Ints) -> Floats:
    """Coefficients of the last column on the others. Each fold costs one Gram matrix."""
    codes = np.unique(engines, return_inverse=True)[1]
    folds = (
        codes % _FOLDS
        if codes.max() >= _FOLDS - 1
        else np.arange(len(table)) * _FOLDS // len(table)
    )
    grams = [part.T @ part for part in (table[folds == fold] for fold in range(_FOLDS))]
    whole = np.sum(grams, axis=0)
    penalties = _PENALTIES * np.abs(whole[:-1, -1]).max() / len(table)
    errors = np.zeros(len(penalties))
    for fold, gram in enumerate(grams):
        path = _path(whole - gram, int((folds != fold).sum()), penalties)
        errors += (path * (gram[:-1, :-1] @ path - 2 * gram[:-1, -1:])).sum(axis=0)
    return _path(whole, len(table), penalties[[errors.argmin()]])[:, 0]


def _path(gram: Floats, n_rows: int, penalties: Floats) -> Floats:
    """The coefficients at each of the falling penalties: shape (terms, penalties)."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lars_path_gram

    # The ridge keeps conditions that are recorded twice from breaking the path.
    ridged = gram[:-1, :-1] + 1e-7 * n_rows * np.eye(len(gram) - 1)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        knots, _, path = lars_path_gram(
            gram[:-1, -1].copy(), ridged, n_samples=n_rows, method="lasso", alpha_min=penalties[-1]
        )
    return np.array([np.interp(-penalties, -knots, term) for term in path])
