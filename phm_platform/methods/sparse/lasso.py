"""The exact LASSO, by an active-set method on the Gram matrix (Osborne et al., 2000)."""

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_floats
from phm_platform.methods.common.kernels import Floats, Ints, vector_kernel

# Keeps the Cholesky factor defined when active atoms are linearly dependent. The step along
# their null direction is then long, and ends where one of them leaves the active set.
_RIDGE = 1e-12
_OPTIMALITY_TOLERANCE = 1e-9
_STEPS_PER_ATOM = 20


def sparse_code(signals: ArrayLike, atoms: ArrayLike, *, sparsity: float) -> Floats:
    """Minimise ``0.5 |y - x @ atoms|^2 + sparsity * sum(|x|)`` for each signal ``y``.

    Parameters
    ----------
    signals : array of shape (n_signals, n_features)
    atoms : array of shape (n_atoms, n_features)
        They may be repeated, zero or linearly dependent.
    sparsity : float
        The weight of the l1 penalty; positive.

    Returns
    -------
    array of shape (n_signals, n_atoms)
        The codes ``x``.

    Raises
    ------
    InputError
        If the shapes disagree, a value is not finite or `sparsity` is not positive.
    """
    signals, atoms = as_floats(signals, "signals"), as_floats(atoms, "atoms")
    if signals.ndim != 2 or atoms.ndim != 2 or signals.shape[1] != atoms.shape[1]:
        raise InputError(
            "Signals and atoms must be tables with the same number of columns, "
            f"not of shapes {signals.shape} and {atoms.shape}."
        )
    if not (np.isfinite(signals).all() and np.isfinite(atoms).all()):
        raise InputError("Signals and atoms must be finite.")
    if not sparsity > 0:
        raise InputError(f"The sparsity must be positive, not {sparsity}.")
    codes = np.zeros((len(signals), len(atoms)))
    _solve_each(atoms @ atoms.T, signals @ atoms.T, float(sparsity), codes)
    return codes


@vector_kernel
def _solve_each(gram: Floats, correlations: Floats, sparsity: float, codes: Floats) -> None:
    factor = np.empty(gram.shape)
    for i in range(len(codes)):
        solve_lasso(gram, correlations[i], sparsity, codes[i], factor)


@vector_kernel
def solve_lasso(
    gram: Floats, correlation: Floats, sparsity: float, code: Floats, factor: Floats
) -> None:
    """Improve `code` in place to the optimum. `factor` is scratch space of the shape of `gram`."""
    n_atoms = len(code)
    active = np.empty(n_atoms, np.int64)
    sign, target, slope = np.empty(n_atoms), np.empty(n_atoms), np.empty(n_atoms)
    n_active = n_factored = 0
    for atom in range(n_atoms):
        sign[atom] = 1.0 if code[atom] > 0 else -1.0
        if code[atom] != 0:
            active[n_active] = atom
            n_active += 1

    for _ in range(_STEPS_PER_ATOM * n_atoms):
        for i in range(n_active):
            target[i] = correlation[active[i]] - sparsity * sign[active[i]]
        _solve_active(gram, active, n_active, n_factored, factor, target)
        n_factored = n_active

        leaving = _advance(code, sign, active, n_active, target)
        if leaving >= 0:
            n_active -= 1
            n_factored = leaving
            for i in range(leaving, n_active):
                active[i] = active[i + 1]
            continue

        for atom in range(n_atoms):
            slope[atom] = correlation[atom]
        for i in range(n_active):
            row, weight = gram[active[i]], code[active[i]]
            for atom in range(n_atoms):
                slope[atom] -= weight * row[atom]
        entering, steepest = -1, sparsity * (1 + _OPTIMALITY_TOLERANCE)
        for atom in range(n_atoms):
            if abs(slope[atom]) > steepest and code[atom] == 0:
                entering, steepest = atom, abs(slope[atom])
        if entering < 0:
            return
        sign[entering] = 1.0 if slope[entering] > 0 else -1.0
        active[n_active] = entering
        n_active += 1


@vector_kernel
def _solve_active(
    gram: Floats, active: Ints, n_active: int, n_factored: int, factor: Floats, vector: Floats
) -> None:
    """Complete the Cholesky factor of the active atoms, and solve for `vector` in place."""
    for i in range(n_factored, n_active):
        for j in range(i + 1):
            total = gram[active[i], active[j]]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = total / factor[j, j]
            else:
                floor = _RIDGE * gram[active[i], active[i]]
                factor[i, i] = np.sqrt(total if total > floor else floor)
    for i in range(n_active):
        for k in range(i):
            vector[i] -= factor[i, k] * vector[k]
        vector[i] /= factor[i, i]
    for i in range(n_active - 1, -1, -1):
        vector[i] /= factor[i, i]
        for k in range(i):
            vector[k] -= factor[i, k] * vector[i]


@vector_kernel
def _advance(code: Floats, sign: Floats, active: Ints, n_active: int, target: Floats) -> int:
    """Move towards `target` until a coefficient reaches zero; return its position, or -1."""
    leaving, step = -1, 1.0
    for i in range(n_active):
        if target[i] * sign[active[i]] <= 0:
            now = code[active[i]]
            crossing = now / (now - target[i]) if now != 0 else 0.0
            if crossing <= step:
                leaving, step = i, crossing
    for i in range(n_active):
        code[active[i]] += step * (target[i] - code[active[i]])
    if leaving >= 0:
        code[active[leaving]] = 0.0
    return leaving
