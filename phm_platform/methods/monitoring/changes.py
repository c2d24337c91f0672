"""When a change began, what shape it has, and how far each variable has moved."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Floats

Kind = Literal["step", "drift", "scatter"]

_FEWEST_BEFORE, _FEWEST_AFTER = 8, 3
_WILD = 8
"""Deviations, of the noise or of the scatter around it, by which a wild value stands out."""


@dataclass(frozen=True)
class Change:
    """The best of a step, a flat-then-linear drift and a rise in scatter."""

    kind: Kind
    onset: int
    """Position of the first changed flight."""
    sizes: Floats
    """Each variable's change from the onset to the last flight, in noise deviations; for
    scatter, the factor on its noise."""
    z_scores: Floats
    """Each variable's change in standard errors."""


def fit_change(
    departures: Floats, autocorrelations: Floats, leaders: list[int], latest_onset: int
) -> Change:
    """Fit one change to departures (flights x variables; NaN if missing) by least squares.

    The onset and the kind are those that suit the variables `leaders` best.
    """
    departures = _without_wild_values(departures)
    last = max(min(latest_onset, len(departures) - _FEWEST_AFTER), 1)
    onsets = np.arange(min(_FEWEST_BEFORE, last), last + 1)
    elapsed = (np.arange(len(departures)) - onsets[:, None] + 1.0).clip(0)
    is_after = elapsed.clip(max=1)
    ratios, scatter_z = _scatter(departures, autocorrelations, is_after)
    # What the noise would have to be for a shift to be chance: autocorrelated, and as large as now.
    variances = (1 + autocorrelations) / (1 - autocorrelations)
    shapes: dict[Kind, Floats] = {"step": is_after, "drift": elapsed / elapsed[:, -1:]}
    candidates = []
    for kind, shape in shapes.items():
        sizes, z_scores = _shift(departures, shape, variances)
        best = int((z_scores[:, leaders] ** 2).sum(axis=1).argmax())
        candidates.append(Change(kind, int(onsets[best]), sizes[best], z_scores[best]))
    shift = max(candidates, key=lambda change: np.sum(change.z_scores[leaders] ** 2))

    best = int((scatter_z[:, leaders] ** 2).sum(axis=1).argmax())
    shift_merit = shift.z_scores**2 / np.maximum(ratios[best], 1)
    if np.sum(scatter_z[best, leaders] ** 2) > shift_merit[leaders].sum():
        return Change("scatter", int(onsets[best]), np.sqrt(ratios[best]), scatter_z[best])
    return shift


def _without_wild_values(departures: Floats) -> Floats:
    frame = pd.DataFrame(departures)
    if not (np.abs(np.diff(frame.ffill(), axis=0)) > _WILD).any():
        return departures
    distances = (frame - frame.rolling(7, min_periods=1, center=True).median()).abs()
    usual = 1.5 * distances.rolling(15, min_periods=1, center=True).median()
    return np.where(distances > _WILD * usual.clip(lower=1), np.nan, departures)


def _shift(departures: Floats, shapes: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Regress each variable on each shape: sizes and z-scores of shape (onsets, variables)."""
    known, values = np.isfinite(departures).astype(float), np.nan_to_num(departures)
    counts = np.maximum(known.sum(axis=0), 1)
    centred = values - known * values.sum(axis=0) / counts
    squares = shapes**2 @ known - (shapes @ known) ** 2 / counts
    sizes = np.divide(shapes @ centred, squares, out=np.zeros_like(squares), where=squares > 1e-9)
    return sizes, sizes * np.sqrt(squares.clip(0) / variances)


def _scatter(
    departures: Floats, autocorrelations: Floats, is_after: Floats
) -> tuple[Floats, Floats]:
    """Variance ratios after each onset, and the roots of their likelihood-ratio statistics."""
    # Differences ignore the level, and a cap keeps the one jump of a step from counting.
    squares = np.diff(departures, axis=0, prepend=np.nan) ** 2 / (2 * (1 - autocorrelations))
    counts = is_after @ np.isfinite(squares)
    ratios = is_after @ np.nan_to_num(squares).clip(max=100) / np.maximum(counts, 1)
    excess = np.maximum(ratios, 1)
    return ratios, np.sqrt(counts * (excess - 1 - np.log(excess)))
