"""What the monitor is told, and what it answers."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from phm_platform.methods.indicators import Indicator
from phm_platform.methods.monitoring.changes import Kind
from phm_platform.methods.normalisation.traits import GAS_PATH, Trait

HEALTHY_LABEL = "healthy"
INSUFFICIENT_HISTORY = "insufficient history"

_NAMED = 3


class Case(NamedTuple):
    """A confirmed finding or a verdict: the state of one history at one cycle."""

    history: int
    """Position in the list of histories."""
    cycle: int
    label: str
    """``"healthy"``, or the name of the fault."""


@dataclass(frozen=True)
class Diagnosis:
    """What changed, as known at one flight."""

    kind: Kind
    onset_cycle: int
    changes: dict[str, float]
    """The variables that moved, clearest first, each with its change in its own unit; for
    scatter, the factor on its noise."""
    signatures: list[str]
    """The possible causes, likeliest first."""
    next_check: str = ""
    """What to look at first."""
    traits: dict[str, Trait] = field(default_factory=dict, repr=False, compare=False)
    """Of the variables that moved, for their labels and units."""

    def __str__(self) -> str:
        named = [self._amount(name) for name in self.changes][:_NAMED]
        others = len(self.changes) - len(named)
        text = f"{self.kind} since cycle {self.onset_cycle}: {', '.join(named)}"
        text += f" and {others} more" if others else ""
        return text + (f"; matches {', '.join(self.signatures[:_NAMED])}" * bool(self.signatures))

    def _amount(self, name: str) -> str:
        trait, change = self.traits.get(name, Trait()), self.changes[name]
        if self.kind == "scatter":
            return f"{trait.label or name} x{change:.2g}"
        unit = trait.unit.replace("deg", "°") if len(trait.unit) == len("degC") else trait.unit
        return f"{trait.label or name} {float(f'{change:.2g}'):+,g} {unit}".rstrip()


@dataclass(frozen=True)
class Episode:
    """One alarm, from the flight that opened it to the last one in alarm."""

    first_cycle: int
    last_cycle: int
    peak_score: float
    diagnosis: Diagnosis
    """The latest: it is revised every ten flights, if there is news."""
    system: str = GAS_PATH
    terms: list["Contribution"] = field(default_factory=list, repr=False)
    """What adds up to the score that opened it."""


class Assessment(NamedTuple):
    """The monitor's answer for one history."""

    flights: pd.DataFrame
    """By cycle: `score`, `probability`, `alarm`, `diagnosis` and `mahalanobis`."""
    episodes: list[Episode]


@dataclass(frozen=True)
class Contribution:
    """One term of a flight's score."""

    variable: str
    """Or several, joined by " + ": one sensor's readings in each phase of flight, pooled."""
    direction: str
    """``"rise"`` or ``"fall"``; for a fall the indicator was applied to the negated series."""
    indicator: Indicator | None
    """None for the variable's starting odds: its prior, with every indicator clear."""
    log_odds: float
    cycles: tuple[int, int] | None = None
    """First and last cycle of the windows that fired."""

    @property
    def words(self) -> str:
        """The term in plain words."""
        if self.indicator is None:
            return "starting odds, before any indicator"
        words = self.indicator.words
        if self.direction == "fall" and self.indicator.test.endswith("_up"):
            return words.replace("upward", "downward").replace("above", "below")
        if self.direction == "fall" and self.indicator.test.endswith("_down"):
            return words.replace("downward", "upward").replace("below", "above")
        return words
