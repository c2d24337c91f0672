"""What the monitor is told, and what it answers."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from phm_platform.methods.indicators import Indicator
from phm_platform.methods.monitoring.changes import Kind

HEALTHY_LABEL = "healthy"
INSUFFICIENT_HISTORY = "insufficient history"

_NAMED_VARIABLES = 3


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

    def __str__(self) -> str:
        form = "{} x{:.2g}" if self.kind == "scatter" else "{} {:+.3g}"
        named = [form.format(*change) for change in self.changes.items()][:_NAMED_VARIABLES]
        others = len(self.changes) - len(named)
        text = f"{self.kind} since cycle {self.onset_cycle}: {', '.join(named)}"
        text += f" and {others} more" if others else ""
        return text + (f"; matches {', '.join(self.signatures)}" if self.signatures else "")


@dataclass(frozen=True)
class Episode:
    """One alarm, from the flight that opened it to the last one in alarm."""

    first_cycle: int
    last_cycle: int
    peak_score: float
    diagnosis: Diagnosis
    """The latest: it is revised every ten flights."""


class Assessment(NamedTuple):
    """The monitor's answer for one history."""

    flights: pd.DataFrame
    """By cycle: `score`, `probability`, `alarm`, `diagnosis` and `mahalanobis`."""
    episodes: list[Episode]


@dataclass(frozen=True)
class Contribution:
    """One term of a flight's score."""

    variable: str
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
