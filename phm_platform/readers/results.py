"""What the readers return."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Channel:
    """One channel as it was recorded.

    Attributes
    ----------
    unit
        As the file spells it; empty if the file does not say.
    t_s
        Strictly increasing seconds from the start of the recording. Channels on one time
        base share one array.
    values
        One float per time, NaN where the recorder masked it.
    states
        For a text channel, the texts that `values` index.
    make
        The make of recorder that its file was recognised as, if any.
    """

    name: str
    unit: str
    t_s: Floats
    values: Floats
    states: tuple[str, ...] = ()
    make: str = ""


@dataclass(frozen=True, eq=False)
class Recording:
    """Everything that one recorder wrote on one clock: part of a flight, one, or many.

    Attributes
    ----------
    name
        The name of the file, folder or archive member, without its suffixes.
    started_at
        The time of ``t_s = 0``, naive, in UTC if the file states its zone.
    notes
        What was repaired, left out or assumed while reading.
    power_up
        Its number, from 1, in a download of several power-ups of one recorder; else None.
    """

    name: str
    aircraft_id: str | None
    started_at: datetime | None
    channels: tuple[Channel, ...]
    notes: tuple[str, ...] = ()
    power_up: int | None = None

    @property
    def duration_s(self) -> float:
        """The time of the last sample."""
        return max((float(c.t_s[-1]) for c in self.channels if len(c.t_s)), default=0.0)


@dataclass(frozen=True, eq=False)
class Table:
    """A table, freed from the way in which it was saved.

    Attributes
    ----------
    name
        The name of the file, for messages.
    frame
        Numbers as float64, dates that the format itself types as datetimes, all else as
        trimmed text. Empty cells are missing.
    units
        Column -> unit, from a row of units or from brackets in the header.
    preamble
        The lines above the header.
    notes
        What was repaired, left out or assumed while reading.
    has_header
        If not, the columns are named ``column_1``, ``column_2`` and so on.
    """

    name: str
    frame: pd.DataFrame
    units: dict[str, str] = field(default_factory=dict)
    preamble: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    has_header: bool = True
