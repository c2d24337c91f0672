"""Flights as sequences of labels: their distances, their scores and their map."""

from typing import Any

import pandas as pd

from phm_platform.warehouse.declaration import PrivateTable, Table, column
from phm_platform.warehouse.tables.common import (
    end_column,
    engine_id_column,
    flight_id_column,
    start_column,
)


def _class_column() -> Any:
    return column("The class of flights, from 1 for the largest.", ge=1)


def _unit_column() -> Any:
    return column("The unit of the flight map, numbered row by row from 0.", ge=0)


class FlightSequences(Table):
    """One row per engine and flight: the labels of its phases, adjacent S merged."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    labels: list[str] = column("In time order.")
    starts_s: list[float] = column("When each label starts.", unit="s")
    n_rises: int = column("Its A labels.", ge=0)
    n_falls: int = column("Its D labels.", ge=0)
    n_steady: int = column("Its S labels.", ge=0)

    class Config:
        name = "flight_sequences"
        unique = ("flight_id", "engine_id")


class FlightMoves(PrivateTable):
    """One row per engine and flight: its transients, in time order."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    duration_s: float = column("The end of its last phase.", unit="s", gt=0)
    starts_s: list[float] = column("When each starts.", unit="s")
    ends_s: list[float] = column("When each ends.", unit="s")
    from_pct: list[float] = column("The reference signal before each.", unit="%")
    to_pct: list[float] = column("The reference signal at the end of each.", unit="%")

    class Config:
        name = "flight_moves"
        unique = ("flight_id", "engine_id")


class SequenceNgrams(Table):
    """One row per label, and for each of the 100 commonest runs of 2, 3 and 4 labels."""

    n: int = column("How many labels the run has.", ge=1)
    rank: int = column("Among the runs of that length, from 1 for the commonest.", ge=1)
    labels: list[str] = column("The run.")
    n_occurrences: int = column("How often it occurs in flight_sequences.", ge=1)
    share: float = column("Its share of all the runs of that length.", ge=0, le=1)

    class Config:
        name = "sequence_ngrams"
        unique = ("n", "rank")


class LabelCosts(Table):
    """One row per label: what optimal matching pays to edit it."""

    code: int = column("The label's place in every list of substitution costs, from 0.", ge=0)
    label: str = column("The label.")
    substitution: list[float] = column("The cost of exchanging it with each label.")
    indel: float = column("The cost of inserting or deleting it.", gt=0)

    class Config:
        name = "label_costs"
        unique = ("code",)


class ReferenceFlights(Table):
    """One row per sequence that flights are scored against, until the next refit."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    is_representative: bool = column("Whether it has the least summed distance to the others.")

    class Config:
        name = "reference_flights"
        unique = ("flight_id", "engine_id")


class ReferenceWithdrawals(PrivateTable):
    """One row, which lets the removal of a reference flight cause exactly one refit."""

    n_withdrawals: int = column("How many fits have followed such a removal.", ge=0)

    class Config:
        name = "reference_withdrawals"


class FlightScores(Table):
    """One row per engine and flight: how unusually it was flown, and why."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    score: float = column("move_score + sequence_score; higher is more unusual.", ge=0)
    reason: str = column("Why, in words.")
    move_score: float = column("How far its rarest transients are from their likes.", ge=0)
    sequence_score: float = column("How much of its sequence optimal matching must edit.", ge=0)
    percentile: float = column("Reference flights that score lower.", unit="%", ge=0, le=100)
    is_unusual: bool = column("Whether the score is far above those of the reference flights.")
    normal_flight_id: str = column("The nearest reference that is not unusual.", nullable=True)
    normal_engine_id: str = column("That reference's engine.", nullable=True)
    normal_distance: float = column("The optimal-matching distance to it.", nullable=True, ge=0)

    class Config:
        name = "flight_scores"
        unique = ("flight_id", "engine_id")


class RareMoves(Table):
    """One row per transient behind a flight's move_score."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    start_s: float = start_column()
    end_s: float = end_column()
    rarity: float = column("Its distance from its likes in other flights.", ge=0)
    description: str = column("The move, and what sets it apart.")

    class Config:
        name = "rare_moves"
        unique = ("flight_id", "engine_id", "start_s")


class NearestFlights(Table):
    """One row for each of the reference flights nearest to an engine's flight."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    rank: int = column("From 1 for the nearest.", ge=1)
    other_flight_id: str = column("The reference flight.")
    other_engine_id: str = column("The nearest of its engines.")
    distance: float = column("By optimal matching, not normalised.", ge=0)

    class Config:
        name = "nearest_flights"
        unique = ("flight_id", "engine_id", "rank")


class FlightEdits(Table):
    """One row per step from the nearest normal flight's sequence to this one, matches included."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    step: int = column("In time order, from 0.", ge=0)
    operation: str = column(
        "insert: only this flight has the phase. delete: only the normal one has it.",
        isin=["match", "substitute", "insert", "delete"],
    )
    label: str = column("This flight's label.", nullable=True)
    normal_label: str = column("The normal flight's label.", nullable=True)
    position: pd.Int64Dtype = column("Of label in its sequence, from 0.", nullable=True, ge=0)
    start_s: float = column("When label starts.", unit="s", nullable=True, ge=0)
    cost: float = column("These add up to flight_scores.normal_distance.", ge=0)

    class Config:
        name = "flight_edits"
        unique = ("flight_id", "engine_id", "step")


class FlightMapPlaces(Table):
    """One row per engine and flight: its place on the relational map of flights."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    unit: int = _unit_column()
    grid_row: int = column("From 0.", ge=0)
    grid_column: int = column("From 0.", ge=0)
    flight_class: int = _class_column()
    fickleness: float = column(
        "Share of the landmarks that it neighbours only as often as chance would have it. "
        "Null with fewer than 20 landmarks.",
        nullable=True,
        ge=0,
        le=1,
    )
    is_fickle: bool = column("Whether that is more than for 97.5 % of the landmarks.")

    class Config:
        name = "flight_map"
        unique = ("flight_id", "engine_id")


class FlightMapFit(Table):
    """One row: the current flight map."""

    n_rows: int = column("Rows of its grid.", ge=1)
    n_columns: int = column("Columns of its grid.", ge=1)
    n_landmarks: int = column("The sequences that it learned from.", ge=1)
    attractive_pct: float = column("Pairs together more than by chance.", unit="%", nullable=True)
    repulsive_pct: float = column("Pairs together less than by chance.", unit="%", nullable=True)
    fickle_pct: float = column("The other pairs of landmarks.", unit="%", nullable=True)

    class Config:
        name = "flight_map_fit"


class _Group(Table):
    n_sequences: int = column("Its sequences among those of the fit.", ge=0)
    mean_length: float = column("Their mean number of labels.", nullable=True)
    sd_length: float = column("Its standard deviation.", nullable=True)
    mean_rises: float = column("Their mean number of A labels.", nullable=True)
    sd_rises: float = column("Its standard deviation.", nullable=True)
    mean_falls: float = column("Their mean number of D labels.", nullable=True)
    sd_falls: float = column("Its standard deviation.", nullable=True)
    mean_steady: float = column("Their mean number of S labels.", nullable=True)
    sd_steady: float = column("Its standard deviation.", nullable=True)


class FlightMapUnits(_Group):
    """One row per unit of the flight map, as the fit saw it."""

    unit: int = _unit_column()
    grid_row: int = column("From 0.", ge=0)
    grid_column: int = column("From 0.", ge=0)
    flight_class: int = _class_column()

    class Config:
        name = "flight_map_units"
        unique = ("unit",)


class FlightClasses(_Group):
    """One row per class of flights, as the fit saw it."""

    flight_class: int = _class_column()
    typical_flight_id: str = column("Its representative flight.")
    typical_engine_id: str = column("That sequence's engine.")

    class Config:
        name = "flight_classes"
        unique = ("flight_class",)
