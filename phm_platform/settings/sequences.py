"""Settings of flight sequences."""

from typing import Literal

from pydantic import Field, PositiveInt

from phm_platform.settings.section import Section


class FlightMapSettings(Section):
    """The relational map of flights, its classes, and fickle flights."""

    shape: tuple[PositiveInt, PositiveInt] = (10, 10)
    """Rows and columns. The map of the classes shrinks to suit a small fleet."""
    explained: float = Field(default=0.6, ge=0, le=1)
    """The fewest classes that explain this share of the prototypes' inertia are kept."""
    n_maps: int = Field(default=100, ge=0, le=1000)
    """Independent maps that measure fickleness; 0 leaves it out."""
    exact_chance: bool = False
    """Count the grid's borders in the chance that two flights are neighbours."""
    max_landmarks: int = Field(default=300, ge=1)
    """The maps learn from a sample of at most this many sequences."""


class SequenceSettings(Section):
    """How flights are compared and scored."""

    level: Literal[1, 2] = 2
    """1: labels such as A3, from the reference signal alone. 2: A3.2, with the follower."""
    collapse_repeats: bool = False
    """Merge equal neighbours in a sequence. Stabilised phases always merge."""
    indel_factor: float = Field(default=2.0, gt=0, le=100)
    """Cost of inserting or deleting a label, over the dearest exchange within a direction."""
    n_neighbours: int = Field(default=5, ge=1)
    """Nearest flights listed for each flight, and the fewest that its score averages over."""
    max_references: int = Field(default=1000, ge=1)
    """Flights are scored against a sample of at most this many sequences."""
    random_state: int = Field(default=0, ge=0)
    """Seed of the samples and of the maps."""
    map: FlightMapSettings = FlightMapSettings()
