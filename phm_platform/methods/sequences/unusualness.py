"""How unusual a flight is beside a set of reference flights, and why."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.inputs import as_count
from phm_platform.methods.common.kernels import Arrays, Floats
from phm_platform.methods.common.storage import Stored
from phm_platform.methods.sequences.labels import LabelCosts
from phm_platform.methods.sequences.matching import Edit, align
from phm_platform.methods.sequences.passages import Track, describe_passages
from phm_platform.methods.sequences.references import Comparison, References
from phm_platform.methods.sequences.representative import draw_landmarks
from phm_platform.methods.sequences.wording import (
    count_of,
    describe_contrast,
    describe_edits,
    describe_move,
)

_LEAST_FLIGHTS_TO_JUDGE = 10
_LEAST_UNUSUAL_SCORE = 2.0  # in a fleet of near copies, a trifle would pass the fence


@dataclass(frozen=True)
class Neighbour:
    """A reference track and its optimal-matching distance."""

    flight_id: str
    engine_id: str
    distance: float


@dataclass(frozen=True)
class RareMove:
    """A transient, how far it is from its likes in other flights, and in what."""

    start_s: float
    end_s: float
    rarity: float
    description: str


@dataclass(frozen=True)
class Unusualness:
    """The verdict on one track.

    Attributes
    ----------
    score
        ``move_score + sequence_score``; higher is more unusual.
    percentile
        The percentage of the reference tracks that score lower.
    is_unusual
        Whether the score is above 2, and passes the references' third quartile by three
        interquartile ranges. Never with fewer than ten reference flights.
    reason
        Why, in a few sentences.
    rare_moves
        Those behind `move_score`, rarest first.
    neighbours
        The nearest flights by optimal matching, each by its nearest engine, nearest first.
    nearest_normal, normal_labels, edits
        The nearest reference that is not itself unusual, its sequence, and the steps from that
        sequence to the track's. None and empty if there is nothing to compare with.
    """

    score: float
    move_score: float
    sequence_score: float
    percentile: float
    is_unusual: bool
    reason: str
    rare_moves: Sequence[RareMove] = ()
    neighbours: Sequence[Neighbour] = ()
    nearest_normal: Neighbour | None = None
    normal_labels: Sequence[str] = ()
    edits: Sequence[Edit] = ()


class FlightScorer(Estimator, Stored):
    """Scores flights against reference flights, by their sequences and their rarest moves.

    The *sequence score* is the share of the sequence that optimal matching must edit to reach
    the nearest flights, leaving out the labels that a longer duration accounts for. The *move
    score* is how far the flight's rarest transients, each with its surroundings, are from their
    likes in other flights. Neither grows with the length of an ordinary flight.

    Parameters
    ----------
    n_neighbours
        How many nearest flights are listed. Both scores average over that many, or 5 % of the
        reference flights if that is more, but at most half of them.
    max_references
        With more tracks than this, a random sample of this size is the reference.
    random_state
        Seeds that sample, which does not depend on the order of the tracks.

    Attributes
    ----------
    costs_ : LabelCosts
    reference_ids_ : list of (flight_id, engine_id)
    reference_scores_ : ndarray
        The score of each, against the other flights.
    """

    def __init__(
        self, n_neighbours: int = 5, max_references: int = 1000, random_state: int | None = 0
    ) -> None:
        self.n_neighbours = n_neighbours
        self.max_references = max_references
        self.random_state = random_state

    def fit(self, tracks: Sequence[Track], costs: LabelCosts) -> Self:
        """Take `tracks` as the reference. One is enough, and a few odd ones do no harm."""
        if not tracks:
            raise NotEnoughDataError("There is no flight to take as a reference.")
        as_count(self.n_neighbours, "n_neighbours")
        as_count(self.max_references, "max_references")
        ordered = sorted(tracks, key=lambda track: (track.flight_id, track.engine_id))
        chosen = [
            ordered[i] for i in draw_landmarks(len(ordered), self.max_references, self.random_state)
        ]
        self.costs_, self._references = costs, References.of(chosen, costs)
        comparisons = map(self._compare, chosen)
        self.reference_scores_: Floats = np.array([c.score if c else 0.0 for c in comparisons])
        return self

    @property
    def reference_ids_(self) -> list[tuple[str, str]]:
        """The flight and engine of each reference track."""
        references = self._references
        return list(
            zip(references.flight_ids.tolist(), references.engine_ids.tolist(), strict=True)
        )

    def score(self, track: Track) -> Unusualness:
        """Judge one track, whether or not it is among the references."""
        self._require_fit()
        comparison = self._compare(track)
        if comparison is None:
            return Unusualness(0.0, 0.0, 0.0, 0.0, False, "No other flight to compare it with yet.")
        limit, distances = self._limit(), comparison.distances
        normal_distances = np.where(self.reference_scores_ <= limit, distances, np.inf)
        normal = int(np.argmin(normal_distances if normal_distances.min() < np.inf else distances))
        codes = self._references.sequences.sequence(normal)
        costs = self.costs_
        labels = [costs.labels[code] for code in codes]
        edits = align(codes, costs.encode(track.labels), costs.substitution, costs.indel)
        rare_moves = _rare_moves(track, comparison)
        nearest_normal = self._neighbour(normal, distances)
        sentences = [
            f"Rarest move: {rare_moves[0].description}." if rare_moves else "It has no transient.",
            f"Against {nearest_normal.flight_id} (engine {nearest_normal.engine_id}): "
            f"{describe_edits(edits, labels, track.labels)}.",
        ]
        if comparison.sequence_score > comparison.move_score:
            sentences.reverse()
        return Unusualness(
            comparison.score,
            comparison.move_score,
            comparison.sequence_score,
            100 * float(np.mean(self.reference_scores_ < comparison.score - 1e-9)),
            comparison.score > limit,
            " ".join([self._verdict(track, comparison.score, limit), *sentences]),
            rare_moves,
            self._nearest_flights(distances),
            nearest_normal,
            labels,
            edits,
        )

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        scorer = cls(arrays["n_neighbours"].item())
        scorer.costs_ = LabelCosts.from_arrays(arrays)
        scorer._references = References.from_first_format(arrays)
        scorer.reference_scores_ = arrays["scores"]
        return scorer

    def _compare(self, track: Track) -> Comparison | None:
        if not self._references.peers_of(track).any():
            return None
        return self._references.compare(track, self.costs_, int(self.n_neighbours))

    def _limit(self) -> float:
        """The score above which a flight is unusual."""
        if self._references.flight_numbers[-1] + 1 < _LEAST_FLIGHTS_TO_JUDGE:
            return np.inf
        lower, upper = np.quantile(self.reference_scores_, [0.25, 0.75])
        return max(float(upper + 3 * (upper - lower)), _LEAST_UNUSUAL_SCORE)

    def _verdict(self, track: Track, score: float, limit: float) -> str:
        if limit < np.inf:
            return "Unusual." if score > limit else "Within the usual range."
        n_others = len(set(self._references.flight_ids.tolist()) - {track.flight_id})
        peers = count_of(n_others, "other flight") if n_others else "its other engines"
        return f"Compared with only {peers}."

    def _nearest_flights(self, distances: Floats) -> list[Neighbour]:
        order = np.argsort(distances, kind="stable")[: np.isfinite(distances).sum()]
        firsts = np.unique(self._references.flight_numbers[order], return_index=True)[1]
        return [
            self._neighbour(i, distances) for i in order[np.sort(firsts)[: int(self.n_neighbours)]]
        ]

    def _neighbour(self, i: int, distances: Floats) -> Neighbour:
        flight_id, engine_id = self._references.flight_ids[i], self._references.engine_ids[i]
        return Neighbour(str(flight_id), str(engine_id), float(distances[i]))


def _rare_moves(track: Track, comparison: Comparison) -> list[RareMove]:
    moves, passages = np.reshape(track.moves, (-1, 4)), describe_passages(track)
    found = []
    for i, rarity, closest in zip(
        comparison.rare_moves, comparison.rarities, comparison.closest, strict=True
    ):
        contrast = describe_contrast(passages[i], closest) if len(closest) else ""
        description = "; ".join(filter(None, [describe_move(moves[i]), contrast]))
        found.append(RareMove(float(moves[i, 0]), float(moves[i, 1]), float(rarity), description))
    return found
