"""Convolutional sparse coding and filter learning (Pilastre 2020, section 3.3).

Convolutions are circular. Inside this module time or frequency is the first axis, so that one
batched matrix product treats every frequency.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.sparse.admm import (
    Decomposition,
    as_signals,
    as_tolerances,
    relative_gaps,
    shrink_groups,
)

_Spectra = NDArray[np.complexfloating[Any, Any]]

_PENALTY = 5.0
_STEPS_PER_ROUND = 10


def decompose_convolutional(
    signals: Floats,
    filters: Floats,
    *,
    sparsity: float,
    tolerances: Floats,
    solver: Literal["joint", "consensus"] = "joint",
    n_iterations: int = 80,
) -> Decomposition:
    """Solve equation 3.23: all channels share each filter's map of activations.

    Parameters
    ----------
    signals : array of shape (n_signals, n_channels, n_rows)
        `n_rows` is a multiple of the filters' length. The anomaly signal has one group per
        channel and per run of that length. Single precision is kept.
    filters : array of shape (n_filters, n_channels, window)
    sparsity : float
    tolerances : array of shape (n_channels,)
        Infinite to leave the anomaly signal out.
    solver : {"joint", "consensus"}
        Both reach the same optimum. The second is Pilastre's algorithm 6, corrected; it holds
        one set of maps per channel.
    n_iterations : int

    Returns
    -------
    Decomposition
        Its codes have the shape (n_signals, n_filters, n_rows).
    """
    signals, filters = as_signals(signals, "signals"), as_signals(filters, "filters")
    tolerances, n_iterations = as_tolerances(tolerances), as_count(n_iterations, "n_iterations")
    window = filters.shape[2]
    if signals.shape[1] != filters.shape[1] or signals.shape[2] % window:
        raise InputError(
            f"Signals of shape {signals.shape} do not suit filters of {filters.shape}."
        )
    target = np.ascontiguousarray(signals.T, dtype=np.result_type(signals, np.float32))
    responses = _spectrum(filters.T.astype(target.dtype), len(target))
    limits = np.asarray(tolerances, dtype=target.dtype)[:, None, None]
    if solver == "joint":
        start = np.zeros((len(target), len(filters), len(signals)), dtype=target.dtype)
        maps, _ = _solve_jointly(
            target, responses, sparsity, (limits, window), start, start, n_iterations
        )
    else:
        maps = _solve_by_consensus(target, responses, sparsity, (limits, window), n_iterations)
    residuals = target - _signal(responses @ _spectrum(maps), len(target))
    anomalies = _anomalies(residuals, limits, window)
    slopes = _signal(_adjoint(responses) @ _spectrum(residuals - anomalies), len(target))
    code_norms, steepest = abs(maps).sum(axis=(0, 1)), abs(slopes).max(axis=(0, 1))
    gaps = relative_gaps(signals, residuals.T, anomalies.T, code_norms, steepest, sparsity)
    return Decomposition(maps.T, residuals.T, anomalies.T, gaps)


def learn_filters(
    signals: Floats, filters: Floats, *, sparsity: float, n_frozen: int = 0, n_rounds: int = 40
) -> Floats:
    """Improve `filters` on healthy signals, all but the first `n_frozen` (section 3.3.5).

    Shapes are those of `decompose_convolutional`. Each round takes ten steps of coding, carried
    on from the last round, and ten of accelerated projected gradient on the filters, whose norms
    stay at most 1. The problem is not convex: the result depends on the start.
    """
    signals, filters = as_signals(signals, "signals"), as_signals(filters, "filters")
    n_frozen, n_rounds = as_count(n_frozen, "n_frozen", 0), as_count(n_rounds, "n_rounds", 0)
    target: NDArray[Any] = np.ascontiguousarray(signals.T, dtype=np.float32)
    taps: NDArray[Any] = np.ascontiguousarray(filters.T, dtype=np.float32)
    maps: NDArray[Any] = np.zeros((len(target), len(filters), len(signals)), dtype=np.float32)
    dual = maps
    for _ in range(n_rounds):
        responses = _spectrum(taps, len(target))
        maps, dual = _solve_jointly(target, responses, sparsity, None, maps, dual, _STEPS_PER_ROUND)
        activations = _spectrum(maps)
        unexplained = _spectrum(target) - responses[..., :n_frozen] @ activations[:, :n_frozen]
        free = taps[..., n_frozen:]
        free[...] = _fit_taps(free, activations[:, n_frozen:], unexplained, len(target))
    return taps.T.astype(float)


def _solve_jointly(
    target: Floats,
    responses: _Spectra,
    sparsity: float,
    groups: tuple[Floats, int] | None,
    maps: Floats,
    dual: Floats,
    n_iterations: int,
) -> tuple[Floats, Floats]:
    """ADMM with one set of maps; `groups` holds the anomaly signal's limits and group length."""
    n_rows, adjoint = len(target), _adjoint(responses)
    ridge = _PENALTY * np.eye(target.shape[1], dtype=target.dtype)
    gain = adjoint @ np.linalg.inv(responses @ adjoint + ridge)
    cleaned = _spectrum(target)
    for _ in range(n_iterations):
        dense = _spectrum(maps - dual)
        dense += gain @ (cleaned - responses @ dense)
        unshrunk = _signal(dense, n_rows) + dual
        dual = np.clip(unshrunk, -sparsity / _PENALTY, sparsity / _PENALTY)
        maps = unshrunk - dual
        if groups is not None:
            residuals = target - _signal(responses @ dense, n_rows)
            cleaned = _spectrum(target - _anomalies(residuals, *groups))
    return maps, dual


def _solve_by_consensus(
    target: Floats,
    responses: _Spectra,
    sparsity: float,
    groups: tuple[Floats, int],
    n_iterations: int,
) -> Floats:
    """ADMM with maps of shape (n_rows, n_channels, n_filters, n_signals) that must agree."""
    n_rows, n_channels, n_signals = target.shape
    rows = responses[..., None]
    gain = rows.conj() / ((abs(rows) ** 2).sum(axis=2, keepdims=True) + _PENALTY)
    cut = sparsity / (n_channels * _PENALTY)
    dual = np.zeros((n_rows, *responses.shape[1:], n_signals), dtype=target.dtype)
    maps, cleaned = dual[:, :1], target
    for _ in range(n_iterations):
        dense = _spectrum(maps - dual)
        dense += gain * (_spectrum(cleaned) - (rows * dense).sum(axis=2))[:, :, None]
        unshrunk = _signal(dense, n_rows) + dual
        mean = unshrunk.mean(axis=1, keepdims=True)
        maps = mean - np.clip(mean, -cut, cut)
        dual = unshrunk - maps
        residuals = target - _signal((rows * dense).sum(axis=2), n_rows)
        cleaned = target - _anomalies(residuals, *groups)
    return maps[:, 0]


def _fit_taps(taps: Floats, activations: _Spectra, target: _Spectra, n_rows: int) -> Floats:
    """Algorithm 5, with the square restored in its momentum."""
    lipschitz = (abs(activations) ** 2).sum(axis=(1, 2)).max()
    if lipschitz == 0:
        return taps
    adjoint, ahead, momentum = _adjoint(activations), taps, 1.0
    for _ in range(_STEPS_PER_ROUND):
        errors = _spectrum(ahead, n_rows) @ activations - target
        moved = ahead - _signal(errors @ adjoint, n_rows)[: len(taps)] / lipschitz
        moved /= np.maximum(np.linalg.norm(moved, axis=(0, 1)), 1)
        next_momentum = (1 + (1 + 4 * momentum**2) ** 0.5) / 2
        ahead = moved + (momentum - 1) / next_momentum * (moved - taps)
        taps, momentum = moved, next_momentum
    return taps


def _anomalies(residuals: Floats, limits: Floats, window: int) -> Floats:
    groups = residuals.T.reshape(*residuals.T.shape[:2], -1, window)
    return shrink_groups(groups, limits).reshape(residuals.T.shape).T


def _spectrum(signal: Floats, n_rows: int | None = None) -> _Spectra:
    from scipy.fft import rfft

    return rfft(signal, n_rows, axis=0)


def _signal(spectrum: _Spectra, n_rows: int) -> Floats:
    from scipy.fft import irfft

    return irfft(spectrum, n_rows, axis=0)


def _adjoint(matrices: _Spectra) -> _Spectra:
    return np.ascontiguousarray(matrices.conj().mT)
