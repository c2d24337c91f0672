"""The continuous step of G-ADDICT on a few atoms per window, by reweighted exact LASSOs.

Minimising over the anomaly signal first leaves a Huber loss on each channel's residual norm.
Each round majorises it by a square with weight ``min(1, b_k / |h_k|)`` and solves that LASSO.
"""

import numpy as np

from phm_platform.methods.common.kernels import Floats, Ints, vector_kernel
from phm_platform.methods.sparse.lasso import solve_lasso


def code_locally(
    windows: Floats,
    series: Floats,
    atom_starts: Ints,
    sparsity: float,
    tolerances: Floats,
    *,
    weight_tolerance: float = 1e-2,
    max_rounds: int = 30,
) -> tuple[Floats, Floats]:
    """Code each window on its own atoms, which are scaled to unit norm.

    Parameters
    ----------
    windows : array of shape (n_windows, n_channels, window)
    series : array of shape (n_channels, n_rows)
        The healthy rows from which atoms are cut.
    atom_starts : array of shape (n_windows, n_atoms)
        The first row of each window's atoms.
    sparsity : float
        The weight ``a`` of the l1 penalty.
    tolerances : array of shape (n_channels,)
        The weights ``b_k`` of the group penalty; infinite for a plain LASSO.
    weight_tolerance, max_rounds
        Stop when no weight changes by more than this share, or after so many rounds.

    Returns
    -------
    codes : array of shape (n_windows, n_atoms)
    residuals : array of the shape of `windows`
        Each window minus its reconstruction.
    """
    codes = np.zeros(atom_starts.shape)
    residuals = np.array(windows, dtype=float, order="C")
    _code_each(
        residuals,
        np.ascontiguousarray(series),
        np.ascontiguousarray(atom_starts),
        float(sparsity),
        np.ascontiguousarray(tolerances),
        weight_tolerance,
        max_rounds,
        codes,
    )
    return codes, residuals


@vector_kernel
def _code_each(
    windows: Floats,
    series: Floats,
    atom_starts: Ints,
    sparsity: float,
    tolerances: Floats,
    weight_tolerance: float,
    max_rounds: int,
    codes: Floats,
) -> None:
    """Fill `codes`, and replace each window by its residual."""
    n_windows, n_channels, width = windows.shape
    n_atoms = atom_starts.shape[1]
    atoms = np.empty((n_channels, n_atoms, width))
    grams, correlations = np.empty((n_channels, n_atoms, n_atoms)), np.empty((n_channels, n_atoms))
    gram, correlation = np.empty((n_atoms, n_atoms)), np.empty(n_atoms)
    factor, weights = np.empty((n_atoms, n_atoms)), np.empty(n_channels)
    residual = np.empty((n_channels, width))
    for i in range(n_windows):
        _cut_unit_atoms(series, atom_starts[i], atoms)
        _multiply(atoms, windows[i], grams, correlations)
        for k in range(n_channels):
            weights[k] = 1.0
        for _ in range(max_rounds):
            _weigh(grams, correlations, weights, gram, correlation)
            solve_lasso(gram, correlation, sparsity, codes[i], factor)
            if (
                _reweigh(windows[i], atoms, codes[i], tolerances, residual, weights)
                <= weight_tolerance
            ):
                break
        for k in range(n_channels):
            for t in range(width):
                windows[i, k, t] = residual[k, t]


@vector_kernel
def _cut_unit_atoms(series: Floats, starts: Ints, atoms: Floats) -> None:
    n_channels, n_atoms, width = atoms.shape
    for j in range(n_atoms):
        energy = 0.0
        for k in range(n_channels):
            rows = series[k, starts[j] :]
            for t in range(width):
                energy += rows[t] * rows[t]
        scale = 1 / np.sqrt(energy) if energy > 0 else 0.0
        for k in range(n_channels):
            rows = series[k, starts[j] :]
            for t in range(width):
                atoms[k, j, t] = scale * rows[t]


@vector_kernel
def _multiply(atoms: Floats, window: Floats, grams: Floats, correlations: Floats) -> None:
    """Channel by channel, the products of the atoms with each other and with the window."""
    n_channels, n_atoms, width = atoms.shape
    for k in range(n_channels):
        for i in range(n_atoms):
            total = 0.0
            for t in range(width):
                total += atoms[k, i, t] * window[k, t]
            correlations[k, i] = total
            for j in range(i + 1):
                total = 0.0
                for t in range(width):
                    total += atoms[k, i, t] * atoms[k, j, t]
                grams[k, i, j] = grams[k, j, i] = total


@vector_kernel
def _weigh(
    grams: Floats, correlations: Floats, weights: Floats, gram: Floats, correlation: Floats
) -> None:
    n_channels, n_atoms = correlations.shape
    for i in range(n_atoms):
        correlation[i] = 0.0
        for j in range(n_atoms):
            gram[i, j] = 0.0
        for k in range(n_channels):
            weight = weights[k]
            correlation[i] += weight * correlations[k, i]
            for j in range(n_atoms):
                gram[i, j] += weight * grams[k, i, j]


@vector_kernel
def _reweigh(
    window: Floats,
    atoms: Floats,
    code: Floats,
    tolerances: Floats,
    residual: Floats,
    weights: Floats,
) -> float:
    """Update the residual and the weights; return the largest relative change of a weight."""
    n_channels, n_atoms, width = atoms.shape
    largest_change = 0.0
    for k in range(n_channels):
        for t in range(width):
            residual[k, t] = window[k, t]
        for j in range(n_atoms):
            coefficient = code[j]
            if coefficient != 0:
                for t in range(width):
                    residual[k, t] -= coefficient * atoms[k, j, t]
        energy = 0.0
        for t in range(width):
            energy += residual[k, t] * residual[k, t]
        norm = np.sqrt(energy)
        weight = tolerances[k] / norm if norm > tolerances[k] else 1.0
        change = abs(weight - weights[k]) / weight
        if change > largest_change:
            largest_change = change
        weights[k] = weight
    return largest_change
