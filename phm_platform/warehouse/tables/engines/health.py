"""Engine health: residuals, indicators, scores, alarms and their reasons, and experts' verdicts."""

from typing import Any

import pandas as pd

from phm_platform.warehouse.declaration import Table, column
from phm_platform.warehouse.tables.common import cycle_column, engine_id_column, flight_id_column
from phm_platform.warehouse.tables.engines.snapshots import SYSTEMS, variable_column


def _episode_column() -> Any:
    return column("The engine's alarms, counted from 1.", ge=1)


def _map_row_column() -> Any:
    return column("Row on the map of engines, from 0.", ge=0)


def _map_column_column() -> Any:
    return column("Column on the map of engines, from 0.", ge=0)


class NormalisedVariables(Table):
    """One row per engine or use variable: how it behaves in a healthy engine."""

    variable: str = variable_column()
    role: str = column("engine, or use for how it is flown.", isin=["engine", "use"])
    noise_sd: float = column("Deviation of its residuals, in its own unit.", nullable=True, gt=0)
    autocorrelation: float = column("Between one flight and the next.", nullable=True)
    wear_per_cycle: float = column("The fleet's median drift, in its own unit.", nullable=True)
    left_out: str = column("Why it is not monitored; null if it is.", nullable=True)
    least_change: float = column(
        "A smaller change opens no alarm; in its own unit.", nullable=True, ge=0
    )

    class Config:
        name = "normalised_variables"
        unique = ("variable",)


class Residuals(Table):
    """One row per engine, cycle and monitored variable, free of flight conditions."""

    engine_id: str = engine_id_column()
    cycle: int = cycle_column()
    variable: str = variable_column()
    residual: float = column("Measured minus predicted from the conditions, in its own unit.")
    departure: float = column(
        "The residual less the fleet's wear and the level of the engine's first 25 flights since "
        "a repair or a plain improvement.",
        unit="noise sd",
    )
    innovation: float = column(
        "Whitened error of the forecast from earlier flights, N(0, 1) while healthy; null for "
        "the first eight flights, and as many after a repair.",
        nullable=True,
    )
    corrected: float = column(
        "What it would have read in the fleet's average conditions, in its own unit.", nullable=True
    )

    class Config:
        name = "residuals"
        unique = ("engine_id", "cycle", "variable")


class ModelCard(Table):
    """One row per selected indicator. Every variable is judged by the same ones."""

    bit: int = column("Its bit in the indicators table, from 0.", ge=0)
    name: str = column("Its stable name.")
    meaning: str = column("What it says when set, for a rise.")
    test: str = column("The test.")
    smoothing: int = column("Length of the moving average.", unit="flights", ge=1)
    window_flights: int = column("Length of a window.", unit="flights", ge=2)
    alpha: float = column("Level of the test.", gt=0, le=1)
    step: int = column("Spacing of the windows.", unit="flights", ge=1)
    rule: str = column("The confirmation rule.")
    p_healthy: float = column("Probability that it is set when healthy.", gt=0, le=1)
    p_shift: float = column("The same under a step or a drift.", gt=0, le=1)
    p_scatter: float = column("The same under increased scatter.", gt=0, le=1)
    shift_weight: float = column("What it adds to the log odds of a shift when set.")
    scatter_weight: float = column("What it adds to the log odds of scatter when set.")

    class Config:
        name = "health_model_card"
        unique = ("bit",)


class ModelPerformance(Table):
    """One row per figure measured when the health model was fitted."""

    measure: str = column("Its name; threshold is the score above which an alarm opens.")
    value: float = column("Null where there was nothing to measure it on.", nullable=True)
    meaning: str = column("What it measures.")

    class Config:
        name = "health_model_performance"
        unique = ("measure",)


class Indicators(Table):
    """One row per engine, cycle and variable that has at least one selected indicator set.

    A sensor that is read in several phases of flight is also watched as one: "a + b".
    """

    engine_id: str = engine_id_column()
    cycle: int = cycle_column()
    variable: str = variable_column()
    rise_bits: int = column("Bit n is indicator n of health_model_card.", ge=0)
    fall_bits: int = column("The same for the negated series.", ge=0)

    class Config:
        name = "indicators"
        unique = ("engine_id", "cycle", "variable")


class EngineHealth(Table):
    """One row per engine and cycle, judged from that flight and earlier ones."""

    engine_id: str = engine_id_column()
    cycle: int = cycle_column()
    flight_id: str = flight_id_column(nullable=True)
    score: float = column(
        "Log odds of a fresh change, in the system where they are highest; in an alarm, its peak "
        "so far. Null if the history is too short.",
        nullable=True,
    )
    alarm: bool = column("Whether an alarm episode is open.")
    diagnosis: str = column("healthy, insufficient history, a change of use, or what changed.")
    probability: float = column("That a lasting change is present.", nullable=True, ge=0, le=1)
    mahalanobis: float = column(
        "Squared Mahalanobis distance of this flight's departures from healthy ones.", nullable=True
    )

    class Config:
        name = "engine_health"
        unique = ("engine_id", "cycle")


class AlarmEpisodes(Table):
    """One row per alarm, with its latest diagnosis. Several systems can be in alarm at once."""

    engine_id: str = engine_id_column()
    episode: int = _episode_column()
    first_cycle: int = column("The cycle that opened it.", ge=0)
    last_cycle: int = column("The last cycle in alarm.", ge=0)
    is_open: bool = column("Whether the engine's latest cycle is still in it.")
    peak_score: float = column("Its highest score.")
    onset_cycle: int = column("The estimated first changed cycle.", ge=0)
    kind: str = column("The shape of the change.", isin=["step", "drift", "scatter"])
    variables: list[str] = column("The variables that moved, clearest first.")
    changes: list[float] = column("Their changes in their own units; factors for scatter.")
    signatures: list[str] = column("The possible causes, likeliest first.")
    diagnosis: str = column("All that in words.")
    system: str = column("The system in alarm; each has its own.", isin=SYSTEMS, nullable=True)
    next_check: str = column("What to look at first, for the likeliest cause.", nullable=True)

    class Config:
        name = "alarm_episodes"
        unique = ("engine_id", "episode")


class AlarmIndicators(Table):
    """One row per term of the score that opened an alarm. An episode's terms add up to it."""

    engine_id: str = engine_id_column()
    episode: int = _episode_column()
    term: int = column("Order of the terms, from 1.", ge=1)
    variable: str = variable_column()
    direction: str = column("Which way the variable was watched.", isin=["rise", "fall"])
    indicator: str = column("Its name; null for the variable's starting odds.", nullable=True)
    meaning: str = column("The term in words.")
    contribution: float = column("What it adds to the score.")
    first_cycle: pd.Int64Dtype = column("Start of the windows that fired.", nullable=True)
    last_cycle: pd.Int64Dtype = column("End (included) of those windows.", nullable=True)

    class Config:
        name = "alarm_indicators"
        unique = ("engine_id", "episode", "term")


class Recoveries(Table):
    """One row per variable and improvement found, and per variable and logged maintenance."""

    engine_id: str = engine_id_column()
    cycle: int = column("The first cycle at the new level.", ge=0)
    variable: str = variable_column()
    change: float = column(
        "The level after less the level before, in its own unit: a wash that helps lowers EGT. "
        "Null until there are flights on both sides.",
        nullable=True,
    )
    change_low: float = column("Lower end of the change's 90 % interval.", nullable=True)
    change_high: float = column("Upper end of that interval.", nullable=True)
    event: str = column("The logged event's kind; null if none was logged.", nullable=True)

    class Config:
        name = "recoveries"
        unique = ("engine_id", "cycle", "variable")


class EngineMap(Table):
    """One row per engine and cycle: where its recent departures lie on the map of engines."""

    engine_id: str = engine_id_column()
    cycle: int = cycle_column()
    map_row: int = _map_row_column()
    map_column: int = _map_column_column()

    class Config:
        name = "engine_map"
        unique = ("engine_id", "cycle")


class EngineMapUnits(Table):
    """One row per unit of the map of engines and variable: the state that the unit stands for."""

    map_row: int = _map_row_column()
    map_column: int = _map_column_column()
    variable: str = variable_column()
    departure: float = column("Its typical departure there.", unit="noise sd")

    class Config:
        name = "engine_map_units"
        unique = ("map_row", "map_column", "variable")


class EngineReviews(Table):
    """One row per verdict recorded with `phm review`. Rows are only ever added."""

    review: int = column("Order of recording, from 1.", ge=1)
    engine_id: str = engine_id_column()
    cycle: int = cycle_column()
    flight_id: str = flight_id_column(nullable=True)
    verdict: str = column("healthy, or the name of the fault.")
    confidence: float = column("The weight of the vote; 0 withdraws it.", ge=0, le=1)
    author: str = column("Who gave it.")
    recorded_at: pd.Timestamp = column("When, in UTC.")
    note: str = column("The author's remark.", nullable=True)
    flown_at: pd.Timestamp = column("When that cycle was flown, in UTC, if known.", nullable=True)

    class Config:
        name = "engine_reviews"
        unique = ("review",)


class HealthCases(Table):
    """One row per labelled case: findings and verdicts close in time, against the model."""

    engine_id: str = engine_id_column()
    cycle: int = cycle_column()
    label: str = column("The label that won the vote; null for a tie.", nullable=True)
    authors: list[str] = column("Who voted; a finding votes as 'finding'.")
    alarm: bool = column("Whether the model was in alarm then.")

    class Config:
        name = "health_cases"
        unique = ("engine_id", "cycle")
