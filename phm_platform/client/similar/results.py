"""What `similar` and `explain_flight` return."""

from dataclasses import dataclass, field

import pandas as pd

from phm_platform.display import Shown


@dataclass(frozen=True, eq=False)
class Similar(Shown):
    """What is most like a stretch, a curve or a whole flight."""

    query: str
    """What was searched for, in words."""
    basis: str
    """What was compared, and where."""
    hits: pd.DataFrame
    """Best first: ``flight_id``, ``engine_id`` and ``distance``.

    Stretches add ``start_s``, ``end_s``, the ``label`` of the phase that moves most and, with
    several channels, each one's ``<channel>_share`` of the squared distance. Whole flights add
    ``differences``: what the query has, against that flight.
    """
    edits: pd.DataFrame = field(default_factory=pd.DataFrame)
    """For a whole flight, how it differs from the first hit: as `FlightExplanation.edits`."""
    notes: tuple[str, ...] = ()
    """What was guessed in reading a file."""

    def __str__(self) -> str:
        return f"Like {self.query}\nBy {self.basis}:"


@dataclass(frozen=True, eq=False)
class FlightExplanation(Shown):
    """How unusual one engine's flight is, and why."""

    flight_id: str
    engine_id: str
    reason: str
    score: float
    move_score: float
    sequence_score: float
    percentile: float
    """The percentage of the reference flights that score less."""
    flight_class: int | None
    is_fickle: bool | None
    """Whether its neighbours change from one flight map to the next."""
    events: pd.DataFrame
    """``name``, ``start_s`` and ``end_s`` of what happened, in time order."""
    exceedances: pd.DataFrame
    """``rule``, ``start_s``, ``duration_s``, ``worst``, ``limit_value`` and ``channel``."""
    rare_moves: pd.DataFrame
    """``start_s``, ``end_s``, ``rarity`` and ``description``, rarest first."""
    nearest_flights: pd.DataFrame
    """``flight_id``, ``engine_id`` and ``distance`` of the nearest reference flights."""
    edits: pd.DataFrame
    """The phases in which it differs from the nearest normal flight.

    ``start_s``, ``change`` (extra, missing or changed), ``label`` and ``name`` here,
    ``other_label`` and ``other_name`` there, and ``cost``.
    """
    other_engines: pd.DataFrame
    """``engine_id``, ``score`` and ``reason``."""

    def __str__(self) -> str:
        text = (
            f"Flight {self.flight_id}, engine {self.engine_id}\n{self.reason}\n\n"
            f"Score {self.score:.2f} ({self.move_score:.2f} for its moves, "
            f"{self.sequence_score:.2f} for its sequence), above {int(self.percentile)} % of the "
            "reference flights."
        )
        if self.flight_class is None:
            return text
        fickle = ", but fickle: its neighbours change from one map to the next"
        fickle *= bool(self.is_fickle)
        return f"{text}\nIn class {self.flight_class} of the flight map{fickle}."
