"""The phase maps and their classes, and what they say of each transient."""

from typing import Any

import pandas as pd

from phm_platform.warehouse.declaration import Table, column
from phm_platform.warehouse.tables.common import (
    end_column,
    engine_id_column,
    flight_id_column,
    start_column,
)


def _phase_index_column() -> Any:
    return column("The phase's place in the engine's flight, from 0.", ge=0)


def _map_column() -> Any:
    return column("A or D for a level-1 map; for a level-2 map, the class that it divides.")


def _class_column() -> Any:
    return column("The class, such as A3 or A3.2.")


def _version_column() -> Any:
    return column("Names the fit of the maps. Labels of different fits cannot be compared.")


def _channel_column() -> Any:
    return column("A column of samples.")


def _comparison_column() -> Any:
    return column(
        "class: the curve itself. response: less what the reference predicts. "
        "siblings: less the median of the flight's other engines. "
        "shape: against the nearest transients of any class; such tubes are not stored.",
        isin=["class", "response", "siblings", "shape"],
    )


class Phases(Table):
    """One row per phase of an engine's flight, with its label."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    phase_index: int = _phase_index_column()
    start_s: float = start_column()
    end_s: float = end_column()
    kind: str = column("A: ascending. D: descending. S: stabilised.", isin=["A", "D", "S"])
    delta: float = column("Change of the reference signal over the phase.", unit="%")
    label: str = column("The kind and the classes that it has: S, A3.2, A3 or A.")
    level1: pd.Int64Dtype = column("Its class by the reference signal.", nullable=True, ge=1)
    level2: pd.Int64Dtype = column("Its class by the follower, within that.", nullable=True, ge=1)
    level1_unit: pd.Int64Dtype = column("Its unit on the level-1 map.", nullable=True, ge=0)
    level2_unit: pd.Int64Dtype = column("Its unit on the level-2 map.", nullable=True, ge=0)
    window_start_s: float = column(
        "Start of its window aligned on the class; can be negative.", unit="s", nullable=True
    )
    jump: float = column("Its step from the previous phase's last sample.", unit="%", nullable=True)
    flight_modes: str = column("The recorded modes that it spans, joined by >.", nullable=True)
    maps_version: str = _version_column()

    class Config:
        name = "phases"
        unique = ("flight_id", "engine_id", "phase_index")


class PhaseMaps(Table):
    """One row per map of the current fit."""

    map: str = _map_column()
    level: int = column("1: on the reference signal. 2: on the follower.", ge=1, le=2)
    channel: str = column("The column of samples that it classes.")
    n_rows: int = column("Rows of its grid.", ge=1)
    n_columns: int = column("Columns of its grid.", ge=1)
    n_phases: int = column("The transients that it learned from.", ge=1)
    n_classes: int = column("Its superclasses.", ge=1)
    explained: float = column("Share of the prototypes' variance that lies between classes.")
    inertia_curve: list[float] = column("That share for 1, 2, ... classes.")
    quantisation_error: float = column("Mean squared distance of a transient to its prototype.")
    topographic_error: float = column("Share of transients whose two best units are not adjacent.")
    feature_names: list[str] = column("The features, in the order of every list of them.")
    feature_centres: list[float] = column("A scaled feature is (value - centre) * gain.")
    feature_gains: list[float] = column("One over each feature's standard deviation, or 0.")
    maps_version: str = _version_column()

    class Config:
        name = "phase_maps"
        unique = ("map",)


class PhaseMapFlights(Table):
    """One row per flight that the current maps learned from."""

    flight_id: str = flight_id_column()

    class Config:
        name = "phase_map_flights"
        unique = ("flight_id",)


class PhaseMapUnits(Table):
    """One row per unit of each map."""

    map: str = _map_column()
    unit: int = column("Numbered row by row, from 0.", ge=0)
    grid_row: int = column("From 0.", ge=0)
    grid_column: int = column("From 0.", ge=0)
    label: str = _class_column()
    n_phases: int = column("The transients of the fit that fall in it.", ge=0)
    flight_modes: str = column("Their commonest phases.flight_modes.", nullable=True)
    features: list[float] = column("Its prototype, unscaled; see phase_maps.feature_names.")
    typical_curve: list[float] = column(
        "The member nearest to the prototype, at up to 60 even steps.", nullable=True
    )
    typical_duration_s: float = column("What that curve spans.", unit="s", nullable=True, ge=0)

    class Config:
        name = "phase_map_units"
        unique = ("map", "unit")


class PhaseClasses(Table):
    """One row per class of either level, as the fit saw it."""

    label: str = _class_column()
    kind: str = column("A: ascending. D: descending.", isin=["A", "D"])
    level1: int = column("The class by the reference signal, from 1 for the largest.", ge=1)
    level2: pd.Int64Dtype = column("The class by the follower; null at level 1.", nullable=True)
    name: str = column("What its median member does, in words.")
    n_phases: int = column("Its transients in the fit.", ge=0)
    flight_mode: str = column("The commonest mode that its members lead into.", nullable=True)
    flight_mode_share: float = column("That mode's share.", nullable=True, ge=0, le=1)
    level1_mean: list[float] = column("Mean scaled features of the reference in the level-1 class.")
    level2_mean: list[float] = column(
        "Mean features of the follower, on one scale for each kind.", nullable=True
    )
    representative: list[float] = column(
        "The curve that the level-1 class is aligned on.", unit="%"
    )
    reference_curve: list[float] = column("Median of the aligned reference windows.", unit="%")
    follower_curve: list[float] = column("Median of the follower on those windows.", nullable=True)
    step_s: float = column("Time between two points of these curves.", unit="s", gt=0)
    from_pct: float = column("Where its members begin; the median.", unit="%")
    to_pct: float = column("Where they end.", unit="%")
    duration_s: float = column("How long they take.", unit="s", ge=0)
    follower_stops: list[float] = column(
        "Of a level-2 class: the follower's first value, a marked peak or dip, and its last.",
        nullable=True,
    )

    class Config:
        name = "phase_classes"
        unique = ("label",)


class PhaseClassModes(Table):
    """One row per level-1 class and succession of recorded flight modes that its members span."""

    label: str = _class_column()
    flight_modes: str = column("The recorded modes, joined by >.")
    n_phases: int = column("The members in the fit that span them.", ge=1)
    share: float = column("Of the members that have a recorded mode.", gt=0, le=1)

    class Config:
        name = "phase_class_modes"
        unique = ("label", "flight_modes")


class PhaseClassVariables(Table):
    """One row per level-1 class and channel. Each transient of the fit counts by its mean."""

    label: str = _class_column()
    channel: str = _channel_column()
    n_phases: int = column("The members that have the channel.", ge=1)
    mean: float = column("In the channel's unit.")
    sd: float = column("Standard deviation between members.", nullable=True, ge=0)

    class Config:
        name = "phase_class_variables"
        unique = ("label", "channel")


class PhaseClassAnova(Table):
    """One row per kind and channel: whether the channel differs between the level-1 classes."""

    kind: str = column("A: ascending. D: descending.", isin=["A", "D"])
    channel: str = _channel_column()
    f_statistic: float = column("Fisher's F of a one-way analysis of variance.", ge=0)
    p_value: float = column("Its p-value, were the transients independent.", ge=0, le=1)
    explained: float = column("Share of the variance that lies between classes.", ge=0, le=1)

    class Config:
        name = "phase_class_anova"
        unique = ("kind", "channel")


class PhaseTubes(Table):
    """One row per instant of each tube of a level-1 class, in the channel's unit."""

    label: str = _class_column()
    channel: str = _channel_column()
    comparison: str = _comparison_column()
    offset_s: float = column("Time from phases.window_start_s; it begins negative.", unit="s")
    low: float = column("The lower edge.")
    median: float = column("The median.")
    high: float = column("The upper edge.")

    class Config:
        name = "phase_tubes"
        unique = ("label", "channel", "comparison", "offset_s")


class _Departure(Table):
    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    phase_index: int = _phase_index_column()
    channel: str = column("The column of samples that left the tube.")
    comparison: str = _comparison_column()
    outside_from_s: float = column("When it left, from the flight's start.", unit="s")
    outside_to_s: float = column("When it was back, or the window ended.", unit="s")
    peak_s: float = column("When it was farthest outside.", unit="s")
    value: float = column("The channel at that instant.")
    excess: float = column("How far outside it was then, in its unit; negative below the tube.")
    mean_excess: float = column("Mean distance outside the tube meanwhile, in its unit.", gt=0)


class TubeDepartures(_Departure):
    """One row per transient and tube that it leaves for long enough: its worst such stretch."""

    score: float = column("Mean distance outside, in tube widths, where it is worst.", gt=0)

    class Config:
        name = "tube_departures"
        unique = ("flight_id", "engine_id", "phase_index", "channel", "comparison")


class AtypicalPhases(_Departure):
    """One row for each of the few transients that stray furthest, with its worst departure."""

    rank: int = column("From 1 for the most atypical in the fleet.", ge=1)
    score: float = column("Sum of ln(1 + score) over its tube_departures that count.", gt=0)
    start_s: float = start_column()
    end_s: float = end_column()
    label: str = _class_column()
    variables: str = column("What left a tube.", isin=["reference", "follower", "both"])
    reason: str = column("The worst departure in words.")
    during: str = column("Its event in flight_events, else flight; null on a bench.", nullable=True)

    class Config:
        name = "atypical_phases"
        unique = ("rank",)


class ResponseDelays(Table):
    """One row per transient and channel whose response to the reference could be fitted."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    phase_index: int = _phase_index_column()
    channel: str = _channel_column()
    delay_s: float = column("Dead time plus time constant; negative for a lead.", unit="s")
    gain: float = column("The channel's settled change for one point of the reference.")
    explained: float = column("Share of the channel's variance that the fit explains.", ge=0, le=1)

    class Config:
        name = "response_delays"
        unique = ("flight_id", "engine_id", "phase_index", "channel")


class FlightDelays(Table):
    """One row per engine, flight and channel that has a well-fitted response."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    channel: str = _channel_column()
    delay_s: float = column("Median delay of the well-fitted transients.", unit="s")
    n_transients: int = column("How many those are.", ge=1)

    class Config:
        name = "flight_delays"
        unique = ("flight_id", "engine_id", "channel")
