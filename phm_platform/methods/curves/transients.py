"""A transient together with the flight around it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import (
    as_count,
    as_table,
    as_vector,
    column_names,
    match_columns,
)
from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.curves.alignment import window_of

KINDS = ("A", "D")

_RUNNING_PCT = 10.0


@dataclass(frozen=True, eq=False)
class Transient:
    """An ascending or descending phase: samples ``[start, end)`` of one engine's flight.

    The arrays span the whole flight, because a short phase is extended with its neighbourhood.
    All the transients of a flight can share them.

    Attributes
    ----------
    kind : {"A", "D"}
    start, end : int
    reference : ndarray
        The segmented signal, such as N1, in percent.
    follower : ndarray, optional
        The second variable, such as T3, on the same instants.
    reference_lead, follower_lead : ndarray, optional
        How far each of the two is above the other engines', from `leads_over_siblings`.
    """

    kind: str
    start: int
    end: int
    reference: Floats
    follower: Floats | None = None
    reference_lead: Floats | None = None
    follower_lead: Floats | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"A transient's kind is A or D, not {self.kind!r}.")
        for name in ("start", "end"):
            object.__setattr__(self, name, as_count(getattr(self, name), name, None))
        for name in ("reference", "follower", "reference_lead", "follower_lead"):
            signal = getattr(self, name)
            is_plain = type(signal) is np.ndarray and signal.dtype == np.float64
            if signal is not None and not is_plain:  # a plain one stays shared
                object.__setattr__(self, name, as_vector(signal, name))
        if not 0 <= self.start < self.end <= len(self.reference):
            raise InputError(f"Samples {self.start} to {self.end} lie outside the signal.")
        others = (self.follower, self.reference_lead, self.follower_lead)
        if any(other is not None and len(other) != len(self.reference) for other in others):
            raise InputError("A transient's signals must all have the same number of samples.")

    @property
    def curve(self) -> Floats:
        """The reference over the phase, from the last sample before it, where the move begins."""
        is_continued = self.start > 0 and np.isfinite(self.reference[self.start - 1])
        return self.reference[self.start - int(is_continued) : self.end]


@dataclass(frozen=True)
class Windows:
    """The transients of one class, cut on their aligned windows.

    `rows` says which transients they are, and `starts` where each window begins. The other
    attributes are those of `Transient`, with a row per window; NaN where a signal is absent.
    """

    rows: Ints
    starts: Ints
    reference: Floats
    follower: Floats
    reference_lead: Floats
    follower_lead: Floats


def cut_windows(transients: Sequence[Transient], rows: Ints, starts: Ints, length: int) -> Windows:
    """Cut every signal on the same window: the follower's delay must survive the alignment."""
    cuts = np.full((4, len(rows), length), np.nan)
    for at, (row, start) in enumerate(zip(rows.tolist(), starts.tolist(), strict=True)):
        each = transients[row]
        signals = (each.reference, each.follower, each.reference_lead, each.follower_lead)
        for cut, signal in zip(cuts, signals, strict=True):
            if signal is not None:
                cut[at] = window_of(signal, start, length)
    return Windows(rows, starts, *cuts)


def leads_over_siblings(values: ArrayLike, references: ArrayLike) -> Floats:
    """Each engine's `values` less the median of the other engines', at every instant.

    Both arguments have the shape (engines, samples). An engine takes part only while its
    reference is at 10 % or more, because engines start and stop one after another. The result is
    NaN where an engine is not running, or runs alone.
    """
    references = match_columns(references, column_names(values), "references")
    values, references = as_table(values, "values"), as_table(references, "references")
    running = np.where(references >= _RUNNING_PCT, values, np.nan)
    leads = np.full(running.shape, np.nan)
    for engine in range(len(running) if len(running) > 1 else 0):
        [median] = known_quantiles(np.delete(running, engine, axis=0), [0.5])
        leads[engine] = running[engine] - median
    return leads


def known_quantiles(values: Floats, shares: Sequence[float]) -> Floats:
    """Quantiles of the known values along the first axis: `numpy.nanquantile`, without its loop."""
    ordered = np.sort(values, axis=0)  # NaN goes last
    last = np.maximum(np.count_nonzero(~np.isnan(values), axis=0) - 1, 0)
    ranks = np.multiply.outer(shares, last)
    whole = ranks.astype(np.int64)
    below, above = (np.take_along_axis(ordered, at, 0) for at in (whole, whole + (ranks > whole)))
    return below + (ranks - whole) * (above - below)
