"""The continuous step of ADDICT on a fixed dictionary, by ADMM (Pilastre 2020, algorithm 2)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count, as_flags, as_floats
from phm_platform.methods.common.kernels import Bools, Floats

# Held fixed. Pilastre lets it grow, which freezes the iterates short of the optimum.
_PENALTY = 0.1


@dataclass(frozen=True)
class Decomposition:
    """Signals split into a sparse mixture of atoms, an anomaly signal and noise.

    Attributes
    ----------
    codes : array
        The weight of each atom.
    residuals : array of the shape of the signals
        The signals less their reconstruction.
    anomalies : array of the same shape
        The residuals, shrunk by each channel's tolerance: zero wherever they are within it.
    gaps : array of shape (n_signals,)
        The duality gap over the objective: a bound on how far the solver is from the optimum.
    """

    codes: Floats
    residuals: Floats
    anomalies: Floats
    gaps: Floats


def decompose(
    windows: Floats,
    atoms: Floats,
    *,
    sparsity: float,
    tolerances: Floats,
    allowed: Bools | None = None,
    n_iterations: int = 100,
) -> Decomposition:
    """Minimise ``0.5 |y - P x - e|^2 + sparsity * sum(|x|) + sum_k tolerances_k |e_k|``.

    Parameters
    ----------
    windows : array of shape (n_windows, n_channels, window)
        The signals ``y``. The iterations run in single precision if these are.
    atoms : array of shape (n_atoms, n_channels, window)
    sparsity : float
    tolerances : array of shape (n_channels,) or (n_windows, n_channels)
        Infinite for a plain LASSO.
    allowed : boolean array of shape (n_windows, n_atoms), optional
        The atoms that each window may use.
    n_iterations : int
    """
    windows, atoms = as_signals(windows, "windows"), as_signals(atoms, "atoms")
    tolerances, n_iterations = as_tolerances(tolerances), as_count(n_iterations, "n_iterations")
    if windows.shape[1:] != atoms.shape[1:]:
        raise InputError(f"Windows of shape {windows.shape} do not suit atoms of {atoms.shape}.")
    n_windows, precision = len(windows), np.result_type(windows, np.float32)
    flat = atoms.reshape(len(atoms), -1).astype(precision)
    left, singular, right = np.linalg.svd(flat, full_matrices=False)
    gain = singular / (singular**2 + _PENALTY)
    limits = np.asarray(tolerances, dtype=precision)[..., None]
    cut = np.full((n_windows, len(atoms)), sparsity / _PENALTY, dtype=precision)
    if allowed is not None:
        cut[~as_flags(allowed, "allowed atoms")] = np.inf

    codes, dual, cleaned = np.zeros_like(cut), np.zeros_like(cut), windows
    for _ in range(n_iterations):
        # The ridge step, in the dictionary's singular basis; `fitted` is P x in that basis.
        fitted = singular * ((codes - dual) @ left)
        step = gain * (cleaned.reshape(n_windows, -1) @ right.T - fitted)
        unshrunk = codes + step @ left.T
        dual = np.clip(unshrunk, -cut, cut)
        codes = unshrunk - dual
        rebuilt = ((fitted + singular * step) @ right).reshape(windows.shape)
        cleaned = windows - shrink_groups(windows - rebuilt, limits)

    residuals = windows - (codes @ flat).reshape(windows.shape)
    anomalies = shrink_groups(residuals, limits)
    slopes = (residuals - anomalies).reshape(n_windows, -1) @ flat.T
    steepest = np.where(np.isinf(cut), 0, abs(slopes)).max(axis=1)
    gaps = relative_gaps(windows, residuals, anomalies, abs(codes).sum(axis=1), steepest, sparsity)
    return Decomposition(codes, residuals, anomalies, gaps)


def as_signals(values: Any, what: str) -> Floats:
    """Finite numbers by signal, channel and row. Single precision is kept."""
    is_single = type(values) is np.ndarray and values.dtype == np.float32
    signals: Floats = values if is_single else as_floats(values, what)
    if signals.ndim != 3 or not np.isfinite(signals).all():
        raise InputError(f"The {what} must be finite, in three dimensions; not {signals.shape}.")
    return signals


def as_tolerances(values: Any) -> Floats:
    if not ((tolerances := as_floats(values, "tolerances")) >= 0).all():
        raise InputError("The tolerances must be 0 or more, and none missing.")
    return tolerances


def shrink_groups(groups: Floats, limits: Floats) -> Floats:
    """Shorten each vector along the last axis by its limit, down to zero."""
    norms = np.sqrt(np.einsum("...t,...t->...", groups, groups))[..., None]
    return groups * (np.maximum(norms - limits, 0) / np.where(norms > 0, norms, 1))


def relative_gaps(
    signals: Floats,
    residuals: Floats,
    anomalies: Floats,
    code_norms: Floats,
    steepest: Floats,
    sparsity: float,
) -> Floats:
    """Duality gaps over objectives; `steepest` is the noise's largest product with an atom."""
    noise = residuals - anomalies
    energy = (noise**2).sum(axis=(1, 2))
    # Where a group's anomaly is not zero, the noise is parallel to it and as long as its limit.
    objectives = 0.5 * energy + sparsity * code_norms + (noise * anomalies).sum(axis=(1, 2))
    scale = sparsity / np.maximum(steepest, sparsity)
    duals = scale * (noise * signals).sum(axis=(1, 2)) - 0.5 * scale**2 * energy
    return (objectives - duals) / np.where(objectives > 0, objectives, 1)
