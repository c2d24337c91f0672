"""When a change began, what shape it has, and how far each variable has moved."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.normalisation.steps import without_spikes

Kind = Literal["step", "drift", "scatter"]

_FEWEST_BEFORE, _FEWEST_AFTER = 5, 2
_PLAIN_SCATTER = 2.0
"""The least factor on the noise that matters."""
_WILD = 8
"""Noise deviations by which a wild value stands out from both its neighbours."""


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
    merit: float = 0.0
    """The leaders' joint change in standard errors."""


def fit_change(
    departures: Floats,
    autocorrelations: Floats,
    leaders: list[int],
    latest_onset: int,
    sign: int = 0,
) -> Change:
    """Fit one change to departures (flights x variables; NaN if missing) by least squares.

    The onset and the kind are those that suit the variables `leaders` best. They are taken to move
    together: upwards if `sign` is 1, downwards if it is -1.
    """
    departures = without_spikes(departures, _WILD)
    last = max(min(latest_onset, len(departures) - _FEWEST_AFTER), 1)
    onsets = np.arange(min(_FEWEST_BEFORE, last), last + 1)
    shapes = _shapes(len(departures), onsets)
    candidates = []
    for kind, shape in shapes.items():
        sizes, z_scores = _shift(departures, shape, autocorrelations)
        joint = z_scores[:, leaders].sum(axis=1) / np.sqrt(len(leaders))
        merits = sign * joint if sign else np.abs(joint)
        best = int(merits.argmax())
        candidates.append(
            Change(kind, int(onsets[best]), sizes[best], z_scores[best], merits[best])
        )
    shift = max(candidates, key=lambda change: change.merit)

    ratios, scatter_z = _scatter(departures, autocorrelations, shapes["step"])
    merits = np.hypot.reduce(scatter_z[:, leaders], axis=1)
    best = int(merits.argmax())
    # A shift is judged against noise as large as it is now.
    factors = np.sqrt(ratios[best])
    is_plain = factors[leaders].max() > _PLAIN_SCATTER
    if is_plain and merits[best] > shift.merit / max(factors[leaders].mean(), 1):
        return Change("scatter", int(onsets[best]), factors, scatter_z[best], merits[best])
    return shift


def same_change(change: Change, departures: Floats, autocorrelations: Floats) -> Change:
    """A shift of that onset and shape, fitted to other departures, such as the sister's."""
    shape = _shapes(len(departures), np.array([change.onset]))[change.kind]
    sizes, z_scores = _shift(without_spikes(departures, _WILD), shape, autocorrelations)
    return Change(change.kind, change.onset, sizes[0], z_scores[0])


def _shapes(n_flights: int, onsets: np.ndarray) -> dict[Kind, Floats]:
    elapsed = np.maximum(np.arange(1.0, n_flights + 1) - onsets[:, None], 0)
    return {"step": np.minimum(elapsed, 1), "drift": elapsed / elapsed[:, -1:]}


def _shift(departures: Floats, shapes: Floats, autocorrelations: Floats) -> tuple[Floats, Floats]:
    """Regress each variable on each shape: sizes and z-scores of shape (onsets, variables)."""
    is_known = np.isfinite(departures)
    known, values = is_known.astype(float), np.where(is_known, departures, 0)
    counts = np.maximum(known.sum(axis=0), 1)
    centred = values - known * values.sum(axis=0) / counts
    squares = shapes**2 @ known - (shapes @ known) ** 2 / counts
    sizes = np.divide(shapes @ centred, squares, out=np.zeros_like(squares), where=squares > 1e-9)
    variances = (1 + autocorrelations) / (1 - autocorrelations)
    return sizes, sizes * np.sqrt(np.maximum(squares, 0) / variances)


def _scatter(
    departures: Floats, autocorrelations: Floats, is_after: Floats
) -> tuple[Floats, Floats]:
    """Variance ratios after each onset, and the roots of their likelihood-ratio statistics."""
    # Differences ignore the level, and the largest is left out: it may be the jump of a step.
    squares = np.full(departures.shape, np.nan)
    squares[1:] = (departures[1:] - departures[:-1]) ** 2 / (2 * (1 - autocorrelations))
    squares[np.fmax(squares, 0).argmax(axis=0), np.arange(len(autocorrelations))] = np.nan
    known, capped = np.isfinite(squares).astype(float), np.minimum(np.fmax(squares, 0), 100)
    counts, after = is_after @ known, is_after @ capped
    # The fleet's noise counts as ten flights of the engine's own.
    before = (capped.sum(axis=0) - after + 10) / (known.sum(axis=0) - counts + 10)
    ratios = after / np.maximum(counts, 1) / np.maximum(before, 1)
    excess = np.maximum(ratios, 1)
    return ratios, np.sqrt(counts * (excess - 1 - np.log(excess)))
