"""Settings of the phase maps."""

from typing import Literal

from pydantic import Field, PositiveInt

from phm_platform.settings.section import Section

Channel = Literal[
    "n1_pct",
    "n2_pct",
    "n3_pct",
    "rpm",
    "egt_degc",
    "t3_degc",
    "fuel_flow_kg_h",
    "throttle_deg",
    "oil_temp_degc",
    "oil_pressure_kpa",
    "vib1_ips",
    "vib2_ips",
    "cht_degc",
    "manifold_pressure_kpa",
    "tit_degc",
    "torque_pct",
    "torque_nm",
    "np_pct",
    "rotor_pct",
    "rotor_rpm",
    "epr",
    "altitude_ft",
    "mach",
    "airspeed_kt",
    "tat_degc",
    "sat_degc",
    "static_pressure_kpa",
]


class Level1Settings(Section):
    """The two maps that class ascending and descending transients by the reference signal."""

    shape: tuple[PositiveInt, PositiveInt] = (11, 11)
    """Rows and columns of a map. It shrinks to about one unit for two transients."""
    topology: Literal["rectangular", "cylinder", "torus"] = "rectangular"
    """Which edges of the grid are joined."""
    neighbourhood: Literal["gaussian", "step"] = "gaussian"
    """How the pull on a unit falls with its distance from the winner."""
    space: Literal["features", "kernel", "sliding", "padded", "sliding_l1"] = "features"
    """What is compared: features, a Gaussian kernel on them, or the curves by a dissimilarity."""
    n_restarts: int = Field(default=10, ge=1)
    """Trainings of each map; the one with the least quantisation error is kept."""
    trainer: Literal["compiled", "minisom"] = "compiled"
    """Whose loop trains a map of features. MiniSom's gives the same map, far more slowly."""
    grouping: Literal["ward", "kmeans"] = "ward"
    """How units are grouped into classes."""
    explained: float = Field(default=0.8, ge=0, le=1)
    """The fewest classes that explain this share of the prototypes' variance are kept."""
    n_classes: int | None = Field(default=None, ge=1)
    """A number of classes for each map, in place of `explained`."""


class Level2Settings(Level1Settings):
    """The maps that divide each level-1 class by the follower."""

    shape: tuple[PositiveInt, PositiveInt] = (10, 10)
    """Rows and columns of a map. It shrinks to about one unit for two transients."""


class TubeSettings(Section):
    """Which transients are atypical."""

    coverage: float = Field(default=0.9, gt=0, le=1)
    """The share of a class's curves inside its tube at each instant."""
    min_curves: int = Field(default=20, ge=2)
    """The fewest transients that give a class tubes of its own."""
    min_duration_s: float = Field(default=10.0, gt=0)
    """How long a curve must stay outside a tube."""


class DelaySettings(Section):
    """How late other channels follow the reference signal."""

    channels: tuple[Channel, ...] = ("t3_degc", "egt_degc", "n2_pct", "fuel_flow_kg_h")
    """The channels whose delay is measured, besides the follower."""
    min_explained: float = Field(default=0.9, ge=0, le=1)
    """A transient counts in its flight's delay if the fit explains this share of the variance."""


class MapSettings(Section):
    """How transients are classed and compared."""

    follower: Literal["auto", "none", Channel] = "auto"
    """The second variable. auto: T3, else EGT, else N2, whichever most engines record."""
    tail_s: float = Field(default=25.0, ge=0)
    """How long the follower is watched after a transient."""
    representative: Literal["medoid", "central"] = "medoid"
    """What a class is aligned on: its least dissimilar curve, or the one of most usual features."""
    max_engine_flights: int = Field(default=400, ge=1)
    """The maps learn from a sample of about this many engine-flights at most."""
    random_state: int = Field(default=0, ge=0)
    """The seed of the maps."""
    level1: Level1Settings = Level1Settings()
    level2: Level2Settings = Level2Settings()
    tubes: TubeSettings = TubeSettings()
    delays: DelaySettings = DelaySettings()
