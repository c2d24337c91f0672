"""Searching many flights for one curve: everywhere, or near its class (Faure 2018, 5.3.2)."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from phm_platform.methods.changepoints import segment
from phm_platform.methods.changepoints.costs import percent_floor
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.curves.matches import find_matches
from phm_platform.methods.curves.transients import Transient
from phm_platform.methods.phases import curve_features, extract_phases

Key = tuple[str, str]
"""A flight and one of its engines."""

_LEAST_CANDIDATES, _CANDIDATES_PER_HIT = 200, 20


class Hit(NamedTuple):
    """A window like the query. `distance` is a root mean square over samples and channels."""

    distance: float
    key: Key
    start: int
    shares: tuple[float, ...]
    """Each channel's share of the squared distance."""


class Move(NamedTuple):
    """A transient, as the maps see it."""

    kind: str
    delta: float
    features: Floats


def best_hits(
    query: Floats,
    signals: Iterable[tuple[Key, Floats]],
    k: int,
    *,
    scales: Floats | float = 1.0,
    normalize: bool = False,
) -> list[Hit]:
    """The `k` closest windows in a stream of signals, each channel being divided by its scale."""
    root_count = np.sqrt(np.isfinite(query).sum())
    hits: list[Hit] = []
    for key, signal in signals:
        found = find_matches(query / scales, signal / scales, k=k, normalize=normalize)
        rows = zip(found.distances / root_count, found.starts, found.shares, strict=True)
        hits += [Hit(float(rms), key, int(start), tuple(shares)) for rms, start, shares in rows]
        hits = sorted(hits)[:k]
    return hits


def channel_scale(signals: Iterable[Floats]) -> float:
    """A channel's standard deviation, so that it does not weigh by its unit; 1 if it has none."""
    values = np.concatenate([np.empty(0), *(each[np.isfinite(each)] for each in signals)])
    return float(values.std()) if values.size and np.ptp(values) else 1.0


def around(signal: Floats, spans: Sequence[tuple[int, int]], margin: int) -> Floats:
    """`signal` within `margin` samples of the half-open `spans`, with gaps in between."""
    kept = np.full_like(signal[: max((end + margin for _, end in spans), default=0)], np.nan)
    for start, end in spans:
        near = slice(max(start - margin, 0), end + margin)
        kept[near] = signal[near]
    return kept


def main_move(reference_pct: Floats, rate_hz: float, *, is_one_move: bool) -> Move:
    """The largest transient of a stretch, or all of it if it has none. Gaps are bridged."""
    known = np.flatnonzero(np.isfinite(reference_pct))
    curve = np.interp(np.arange(known[0], known[-1] + 1), known, reference_pct[known])
    if not is_one_move:
        segments = segment(curve, variance_floor=percent_floor(curve))
        found = extract_phases(curve, segments.starts, segments.ends, rate_hz=rate_hz)
        at = np.abs(found.deltas).argmax()
        if found.kinds[at] != "S":
            curve = Transient(found.kinds[at], found.starts[at], found.ends[at], curve).curve
    [features] = curve_features([curve], rate_hz=rate_hz)
    delta = float(features[1] - features[0])
    return Move("A" if delta >= 0 else "D", delta, features)


def nearest_class(move: Move, means: Floats, centres: Floats, gains: Floats) -> int:
    """The row of `means`, which are scaled features, that is nearest to the move."""
    return int(np.linalg.norm((move.features - centres) * gains - means, axis=1).argmin())


def remoteness(move: Move, prototypes: Floats, gains: Floats) -> Floats:
    """The squared distance from the move to each unit's prototype, rounded so that ties hold."""
    return (((prototypes - move.features) * gains) ** 2).sum(axis=1).round(9)


def n_candidates(k: int) -> int:
    """How many transients of the nearest units to search around, for `k` hits.

    They may lie in the next class, or a query at a border would lose half its neighbours.
    """
    return max(_LEAST_CANDIDATES, _CANDIDATES_PER_HIT * k)
