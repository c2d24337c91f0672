"""Map recorded channels to canonical names, engine positions and units."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from phm_platform.readers.dialects import Dialect, find_dialect
from phm_platform.readers.identity import usual_label
from phm_platform.readers.names import Meaning, counted_from_one, meaning_of, position_in
from phm_platform.readers.options import DEFAULT_OPTIONS, MAX_ENGINES, ReadOptions
from phm_platform.readers.quantities import IN_OTHER_UNITS, PER_CYLINDER, VOCABULARY, Quantity
from phm_platform.readers.results import Channel, Floats
from phm_platform.readers.states import flight_mode_codes, labels_of, on_ground_codes, switch_codes
from phm_platform.readers.unit_choice import ASSUMED, UnitChooser
from phm_platform.readers.units import conversion, symbol

_AVGAS_KG_L, _JET_FUEL_KG_L = 0.72, 0.80

_Named = list[tuple[Channel, Meaning]]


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
        """The values in their recorded unit; for cylinders, their mean."""
        each = [
            np.where(np.isin(c.values, self.missing_values), np.nan, c.values)
            if self.missing_values
            else c.values
            for c in self.sources
        ]
        if len(each) == 1:
            return each[0]
        aligned = [np.interp(self.t_s, c.t_s, y) for c, y in zip(self.sources, each, strict=True)]
        return np.mean(aligned, axis=0)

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
        """The channel of an engine, or of the aircraft, with a canonical name."""
        return next(
            (c for c in self.channels if c.name == name and c.position in (position, None)), None
        )


def map_channels(channels: Sequence[Channel], options: ReadOptions = DEFAULT_OPTIONS) -> ChannelMap:
    """Recognise channels by name, and work out their engines and units.

    Where several channels mean the same, the one named in the settings wins, then the one
    with the best name, then the first. A channel in an unknown unit is left out with a note.
    """
    dialect = find_dialect({channel.name for channel in channels})
    found = {
        c: m for c in channels if (m := meaning_of(c.name, options, dialect.aliases.get(c.name)))
    }
    counted = zip(found, counted_from_one(list(found.values())), strict=True)
    named = [(channel, meaning) for channel, meaning in counted if _has_values(channel)]
    mapper = _Mapper(named, dialect, options)
    if any(0 in (meaning.position, meaning.number) for meaning in found.values()):
        mapper.notes.append("The names count from 0, so their 0 is engine 1 (see input.channels).")
    # States come last: airspeed may have to tell which way round the ground switch is.
    for name in VOCABULARY:
        for sources, meaning in mapper.candidates(name):
            mapper.add(sources, meaning)
    serials = {
        meaning.position or meaning.number or 1: label
        for channel, meaning in named
        if meaning.name == "engine_serial"
        and (label := usual_label(channel))
        and not position_in(label)
    }
    if len(set(serials.values())) < len(serials):
        mapper.notes.append("Engines share a serial number, so the serial numbers were not used.")
        serials = {}
    return ChannelMap(
        tuple(mapper.mapped.values()), serials, tuple(mapper.all_notes()), dialect.name
    )


def _has_values(channel: Channel) -> bool:
    return bool(np.isfinite(channel.values[:64]).any() or np.isfinite(channel.values).any())


class _Mapper:
    """Collects the best channel for each name and position."""

    def __init__(self, named: _Named, dialect: Dialect, options: ReadOptions) -> None:
        self.named, self.dialect, self.options = named, dialect, options
        self.mapped: dict[tuple[str, int | None], MappedChannel] = {}
        self.notes: list[str] = []
        self.assumed: dict[str, None] = {}
        self.units = UnitChooser(named, dialect, options)
        names = {meaning.name for _, meaning in named}
        self.is_piston = bool(names & {"rpm", "cht_degc"}) and not names & {"n1_pct", "n2_pct"}
        self.shafts = {m.position or m.number or 1 for _, m in named if m.name == "rpm"}

    def candidates(self, name: str) -> list[tuple[tuple[Channel, ...], Meaning]]:
        """The channels that may be `name`, best first, each with its engine position."""
        found = sorted((p for p in self.named if p[1].name == name), key=lambda p: p[1].rank)
        numbers = {meaning.number for _, meaning in found if meaning.number}
        counts_cylinders = self.is_piston and not numbers <= self.shafts
        whole: list[tuple[tuple[Channel, ...], Meaning]] = []
        cylinders: dict[int, _Named] = {}
        for channel, meaning in found:
            is_shared = VOCABULARY[name].is_switch and not (meaning.position or meaning.number)
            if is_shared or not VOCABULARY[name].per_engine:
                whole.append(((channel,), replace(meaning, position=None)))
            elif name in PER_CYLINDER and meaning.number and (meaning.position or counts_cylinders):
                cylinders.setdefault(meaning.position or 1, []).append((channel, meaning))
            elif (position := meaning.position or meaning.number or 1) <= MAX_ENGINES:
                whole.append(((channel,), replace(meaning, position=position)))
        # "N1" beside "N1_1" and "N1_2" is their mean or a copy, not engine 1.
        unplaced = {c for c, m in found if not (m.position or m.number) and m.rank >= 0}
        whole.sort(key=lambda pair: pair[0][0] in unplaced and VOCABULARY[name].per_engine)
        return whole + [
            (tuple(channel for channel, _ in group), replace(group[0][1], position=position))
            for position, group in cylinders.items()
        ]

    def add(self, sources: tuple[Channel, ...], meaning: Meaning) -> None:
        """Map a candidate, unless a better one was mapped or it cannot be understood."""
        if taken := self.mapped.get((meaning.name, meaning.position)):
            if taken.position is not None:
                self.notes.append(f"{sources[0].name!r} was passed over for {taken.source!r}.")
            return
        blank = MappedChannel(
            VOCABULARY[meaning.name],
            meaning.position,
            sources,
            how="",
            missing_values=self.options.missing_values,
            numbers=self._numbers(sources, meaning),
        )
        mapped = (
            self._states(blank, meaning)
            if blank.quantity.categorical
            else self._units(blank, meaning)
        )
        if mapped:
            self.mapped.setdefault((mapped.name, mapped.position), mapped)

    def _numbers(self, sources: tuple[Channel, ...], meaning: Meaning) -> tuple[int, ...]:
        meanings = dict(self.named)
        is_probe = meaning.name in PER_CYLINDER and meaning.number
        if not is_probe or (len(sources) == 1 and not meanings[sources[0]].position):
            return ()
        return tuple(meanings[source].number or 0 for source in sources)

    def all_notes(self) -> list[str]:
        if not self.assumed:
            return self.notes
        return [*self.notes, f"No unit given; assumed {', '.join(self.assumed)} (see input.units)."]

    def _units(self, blank: MappedChannel, meaning: Meaning) -> MappedChannel | None:
        if blank.sources[0].states:
            self.notes.append(f"{blank.source!r} holds text, not numbers, and is not used.")
            return None
        if not blank.quantity.unit:
            return replace(blank, how="a plain number")
        unit, origin = self.units.choose(blank.sources[0], meaning)
        if origin == ASSUMED and not self.units.fits(blank.sources[0], blank.quantity, unit):
            self.notes.append(
                f"{blank.source!r} is not used: it states no unit, and is out of range in {unit}; "
                "see input.units."
            )
            return None
        if origin == ASSUMED and unit not in ("mach", "rpm", "h"):
            self.assumed[f"{blank.name} in {unit}"] = None
        how = f"{unit} {origin}"
        other = IN_OTHER_UNITS.get(blank.name, blank.name)
        for quantity in (blank.quantity, VOCABULARY[other]):
            if factors := conversion(unit, quantity.unit):
                found = replace(blank, quantity=quantity, unit=symbol(unit, quantity.unit))
                return replace(found, how=how, scale=factors[0], offset=factors[1])
        if blank.quantity.unit == "kg/h" and (factors := conversion(unit, "l/h")):
            usual = _AVGAS_KG_L if self.is_piston else _JET_FUEL_KG_L
            density = self.options.fuel_density_kg_l or usual
            how = f"{how}, at {density:g} kg/l"
            return replace(blank, how=how, unit=symbol(unit, "l/h"), scale=factors[0] * density)
        self.notes.append(
            f"{blank.source!r} is not used: {unit!r} ({origin}) does not convert to "
            f"{blank.quantity.unit}; see input.units."
        )
        return None

    def _states(self, blank: MappedChannel, meaning: Meaning) -> MappedChannel | None:
        channel = blank.sources[0]
        meanings = self.dialect.states.get(blank.name, {})
        if blank.name == "flight_mode":
            codes = flight_mode_codes(channel, meanings | self.options.flight_modes)
            remedy = "list its codes in input.flight_modes"
        elif blank.quantity.is_switch:
            codes, remedy = switch_codes(channel), "a switch reads 0 and 1, or OFF and ON"
        else:
            moving = [
                self.mapped.get((name, None)) for name in ("airspeed_kt", "mach", "altitude_ft")
            ]
            motion = next(((c.t_s, c.recorded()) for c in moving if c), None)
            codes = on_ground_codes(channel, meanings, meaning.rank < 0, motion)
            remedy = "if 1 means on the ground, name it in input.channels"
        if not codes:
            self.notes.append(f"{channel.name!r} is not used, as its states are unknown; {remedy}.")
            return None
        recorded, labels = labels_of(channel)
        unknown = [repr(label) for c, label in zip(recorded, labels, strict=True) if c not in codes]
        if unknown:
            self.notes.append(f"{channel.name!r} has unknown states: {', '.join(unknown[:5])}.")
        return replace(blank, how=f"{len(codes)} states recognised", codes=codes)
