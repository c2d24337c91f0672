"""Recorded channels, understood: what `mapping` returns."""

from dataclasses import dataclass, field, replace

import numpy as np

from phm_platform.readers.quantities import Quantity
from phm_platform.readers.results import Channel, Floats
from phm_platform.readers.validity import Flag, masked


@dataclass(frozen=True, eq=False)
class MappedChannel:
    """A recorded channel, understood.

    Attributes
    ----------
    position
        The engine, from 1 and from the left; None for a channel of the aircraft.
    sources
        The recorded channel, or one per cylinder.
    how
        How the unit or the states were decided, in words.
    scale, offset
        The canonical value is ``scale * recorded + offset``.
    codes
        For a categorical channel, recorded value -> canonical code.
    missing_values
        Recorded values that mean "no data".
    unit
        The recorded unit, by its usual symbol.
    numbers
        The cylinder or probe behind each of `sources`, from 1; empty if the engine has one sensor.
    flags
        A source's name -> when the recorder said that it was valid.
    """

    quantity: Quantity
    position: int | None
    sources: tuple[Channel, ...]
    how: str
    scale: float = 1.0
    offset: float = 0.0
    codes: dict[float, float] = field(default_factory=dict)
    missing_values: tuple[float, ...] = ()
    unit: str = ""
    numbers: tuple[int, ...] = ()
    flags: dict[str, Flag] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The canonical name."""
        return self.quantity.name

    @property
    def source(self) -> str:
        """The recorded name or names."""
        return ", ".join(channel.name for channel in self.sources)

    @property
    def t_s(self) -> Floats:
        """The times of `values`."""
        return self.sources[0].t_s

    def probes(self) -> dict[int, "MappedChannel"]:
        """Each cylinder's or turbine inlet's own channel, by its number."""
        return {
            number: replace(self, sources=(source,), numbers=(number,))
            for number, source in zip(self.numbers, self.sources, strict=False)
        }

    def recorded(self) -> Floats:
        """The values in their recorded unit; for cylinders, the mean of those that are in range."""
        each = [masked(c, self.missing_values, self.flags.get(c.name)) for c in self.sources]
        if len(each) == 1:
            return each[0]
        low, high = ((limit - self.offset) / self.scale for limit in self.quantity.valid_range)
        total, count = np.zeros(len(self.t_s)), np.zeros(len(self.t_s))
        for source, values in zip(self.sources, each, strict=True):
            y = values if source.t_s is self.t_s else np.interp(self.t_s, source.t_s, values)
            is_valid = (y >= low) & (y <= high)
            np.add(total, y, out=total, where=is_valid)
            count += is_valid
        return total / np.where(count, count, np.nan)

    def values(self) -> Floats:
        """The values in the canonical unit, or as canonical codes. They are not yet cleaned."""
        recorded = self.recorded()
        if not self.quantity.categorical:
            is_canonical = (self.scale, self.offset) == (1, 0)
            return recorded if is_canonical else recorded * self.scale + self.offset
        translated = np.full(len(recorded), np.nan)
        for code, canonical in self.codes.items():
            translated[recorded == code] = canonical
        return translated


@dataclass(frozen=True, eq=False)
class ChannelMap:
    """The recognised channels of a recording, at most one per name and position.

    Attributes
    ----------
    serials
        Engine position -> serial number, where one was recorded.
    notes
        What was assumed, and why a recognised channel was not used.
    make
        The make of recorder, if it is a known one.
    """

    channels: tuple[MappedChannel, ...]
    serials: dict[int, str]
    notes: tuple[str, ...]
    make: str = ""

    @property
    def positions(self) -> list[int]:
        """The engines that have any channel, in order."""
        return sorted({c.position for c in self.channels if c.position is not None})

    def get(self, name: str, position: int | None = None) -> MappedChannel | None:
        """The channel of an engine, or else of the aircraft, with a canonical name."""
        found = (c for c in self.channels if c.name == name and c.position in (position, None))
        return min(found, key=lambda channel: channel.position is None, default=None)
