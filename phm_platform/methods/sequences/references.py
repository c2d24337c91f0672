"""Reference flights, held so that one flight is compared with all of them at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from phm_platform.methods.common.kernels import Arrays, Bools, Floats, Ints
from phm_platform.methods.sequences.labels import LabelCosts
from phm_platform.methods.sequences.matching import Packed, match, pack
from phm_platform.methods.sequences.passages import Track, as_points, describe_passages

_NEIGHBOUR_SHARE = 0.05  # of the references, so that a few flights odd in one way stay odd
_FULL_MOVE_PCT = 30.0  # smaller moves count less: near the threshold they come and go
_MOVES_PER_RARE_MOVE = 12  # a longer flight is judged on more moves, and gets no more chances
_SEQUENCE_WEIGHT = 10.0  # so that a tenth of a sequence counts like one unit of rarity
_LIKE_DURATIONS = 1.5  # a smaller ratio excuses nothing, or short flights would stand out
_RARITY_WITHOUT_LIKES = 10.0  # of a move, when no reference has any


@dataclass(frozen=True)
class Comparison:
    """One track against the references."""

    distances: Floats
    """By optimal matching, to each reference track; infinite for those that do not count."""
    sequence_score: float
    move_score: float
    rare_moves: Ints
    """The moves behind `move_score`, rarest first; the next two fields follow this order."""
    rarities: Floats
    closest: list[Floats]
    """The passages most like each move, one from each of the nearest flights."""

    @property
    def score(self) -> float:
        return self.move_score + self.sequence_score


@dataclass(frozen=True)
class References:
    """Tracks laid end to end, those of one flight together."""

    flight_ids: NDArray[np.str_]
    engine_ids: NDArray[np.str_]
    durations_s: Floats
    codes: Ints
    lengths: Ints
    passages: Floats
    passage_tracks: Ints

    @classmethod
    def of(cls, tracks: Sequence[Track], costs: LabelCosts) -> Self:
        packed = pack([costs.encode(track.labels) for track in tracks], len(costs.labels))
        passages = [describe_passages(track) for track in tracks]
        return cls(
            np.array([track.flight_id for track in tracks]),
            np.array([track.engine_id for track in tracks]),
            np.array([track.duration_s for track in tracks], dtype=np.float64),
            packed.codes,
            packed.lengths,
            np.vstack(passages),
            np.repeat(np.arange(len(tracks)), [len(rows) for rows in passages]),
        )

    @classmethod
    def from_first_format(cls, arrays: Arrays) -> Self:
        return cls(*(arrays[field.name] for field in fields(cls)))

    @cached_property
    def sequences(self) -> Packed:
        return Packed.of(self.codes, self.lengths)

    @cached_property
    def flight_numbers(self) -> Ints:
        return np.unique(self.flight_ids, return_inverse=True)[1]

    def peers_of(self, track: Track) -> Bools:
        """The tracks of other flights, or failing those the other engines of its own."""
        is_other = self.flight_ids != track.flight_id
        return is_other if is_other.any() else self.engine_ids != track.engine_id

    def compare(self, track: Track, costs: LabelCosts, n_neighbours: int) -> Comparison:
        """Both parts of the score. The track must have peers."""
        is_peer = self.peers_of(track)
        n_flights = _run_starts(self.flight_numbers[is_peer]).size
        k = max(n_neighbours, math.ceil(_NEIGHBOUR_SHARE * n_flights))
        k = min(k, math.ceil(n_flights / 2))

        own = pack([costs.encode(track.labels)], len(costs.labels))
        distances = match(own, self.sequences, costs.substitution, costs.indel)[0]
        distances[~is_peer] = np.inf
        shares = self._edited_shares(track, distances / costs.indel)
        by_flight = np.minimum.reduceat(shares, _run_starts(self.flight_numbers))
        sequence_score = _SEQUENCE_WEIGHT * float(np.sort(by_flight)[:k].mean())

        rare_moves, rarities, closest = self._rare_moves(describe_passages(track), is_peer, k)
        move_score = float(rarities.mean()) if rarities.size else 0.0
        return Comparison(distances, sequence_score, move_score, rare_moves, rarities, closest)

    def _edited_shares(self, track: Track, n_edits: Floats) -> Floats:
        """The share of two sequences that is edited, less what a longer duration explains.

        A flight three times as long as a reference may have twice its labels for free.
        """
        length = len(track.labels)
        allowed = self.lengths * track.duration_s / (_LIKE_DURATIONS * self.durations_s)
        free = np.maximum(np.minimum(length, allowed) - self.lengths, 0)
        return np.maximum(n_edits - free, 0) / np.maximum(length + self.lengths - free, 1)

    def _rare_moves(
        self, passages: Floats, is_peer: Bools, k: int
    ) -> tuple[Ints, Floats, list[Floats]]:
        points = as_points(passages)
        # The squared distance to every reference passage, less the constant |point|^2.
        gaps = np.column_stack([points, np.ones(len(points))]) @ self._expanded_points
        is_usable = is_peer[self.passage_tracks]
        gaps[:, np.flatnonzero(~is_usable)] = np.inf
        flights = self.flight_numbers[self.passage_tracks]
        starts = _run_starts(flights)
        k = min(k, _run_starts(flights[is_usable]).size)
        rarities = np.full(len(points), _RARITY_WITHOUT_LIKES)
        by_flight = np.empty((len(points), 0))
        if k:
            by_flight = np.minimum.reduceat(gaps, starts, axis=1)
            squared = np.sort(by_flight, axis=1)[:, :k] + (points**2).sum(axis=1, keepdims=True)
            rarities = np.sqrt(np.maximum(squared.round(9), 0)).mean(axis=1)
        rarities *= np.minimum(np.abs(passages[:, 1] - passages[:, 0]) / _FULL_MOVE_PCT, 1)

        n_rare = max(2, round(len(points) / _MOVES_PER_RARE_MOVE))
        rare_moves = np.argsort(-rarities, kind="stable")[:n_rare]
        bounds, closest = np.r_[starts, flights.size], []
        for move in rare_moves:
            nearest = np.argsort(by_flight[move], kind="stable")[:k]
            rows = [bounds[i] + gaps[move, bounds[i] : bounds[i + 1]].argmin() for i in nearest]
            closest.append(self.passages[rows])
        return rare_moves, rarities[rare_moves], closest

    @cached_property
    def _expanded_points(self) -> Floats:
        points = as_points(self.passages)
        return np.vstack([-2 * points.T, (points**2).sum(axis=1)])


def _run_starts(numbers: Ints) -> Ints:
    return np.flatnonzero(np.diff(numbers, prepend=-1))
