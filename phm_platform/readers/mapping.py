"""Map recorded channels to canonical names, engine positions and units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phm_platform.readers.candidates import Candidate, Named, candidates, is_piston, on_one_engine
from phm_platform.readers.identity import usual_label
from phm_platform.readers.makes import Make, find_make
from phm_platform.readers.mapped import ChannelMap, MappedChannel
from phm_platform.readers.names import Meaning, counted_from_one, meaning_of, position_in
from phm_platform.readers.options import DEFAULT_OPTIONS, ReadOptions
from phm_platform.readers.probes import (
    impossible_share,
    phantom_engines,
    without_dead_probes,
)
from phm_platform.readers.quantities import IN_OTHER_UNITS, SHAFTS, VOCABULARY
from phm_platform.readers.results import Channel
from phm_platform.readers.states import (
    Motion,
    flight_mode_codes,
    labels_of,
    on_ground_codes,
    switch_codes,
)
from phm_platform.readers.targets import IGNORED
from phm_platform.readers.unit_choice import ASSUMED, JUDGED, SET, UnitChooser
from phm_platform.readers.units import conversion, datum_offset_kpa, is_same_unit, symbol
from phm_platform.readers.validity import find_flags, may_be_flag

__all__ = ["ChannelMap", "MappedChannel", "looked_at", "make_of", "map_channels"]

_AVGAS_KG_L, _JET_FUEL_KG_L = 0.72, 0.80


def map_channels(channels: Sequence[Channel], options: ReadOptions = DEFAULT_OPTIONS) -> ChannelMap:
    """Recognise channels by name, and work out their engines and units.

    Where several channels mean the same, the one named in the settings wins, then one that
    reads something, then the one with the best name. A channel in an unknown unit, a dead probe
    and an engine that never runs are left out, each with a note.
    """
    make = make_of(channels, options)
    found = {c: m for c in channels if (m := meaning_of(c.name, options, make))}
    counted = zip(found, counted_from_one(list(found.values())), strict=True)
    notes: list[str] = []
    named = on_one_engine([pair for pair in counted if _has_values(pair[0])], notes)
    if any(0 in (meaning.position, meaning.number) for meaning in found.values()):
        notes.append("The names count from 0, so their 0 is engine 1 (see input.channels).")
    mapper = _Mapper(named, make, options, notes)
    for candidate in candidates(named, mapper.is_piston):
        mapper.add(candidate)
    mapped = _flagged(mapper.real_engines(), channels, options, notes)
    serials = _serials(named, notes)
    notes += mapper.assumptions(mapped)
    if not any(channel.name in SHAFTS for channel in mapped):
        notes.append(
            "No engine speed or torque was recognised. `phm inspect` proposes channels, to be "
            "named in input.channels."
        )
    return ChannelMap(tuple(mapped), serials, tuple(notes), make.name)


def looked_at(channels: Sequence[Channel], options: ReadOptions) -> list[Channel]:
    """The channels whose values `map_channels` may use. This goes by their names alone."""
    make = make_of(channels, options)
    return [c for c in channels if meaning_of(c.name, options, make) or may_be_flag(c)]


def make_of(channels: Sequence[Channel], options: ReadOptions) -> Make:
    """The make that was found when the channels were read, or else the one with their names."""
    earlier = channels[0].make if channels else ""
    return find_make(options.makes, [channel.name for channel in channels], name=earlier)


def _has_values(channel: Channel) -> bool:
    return bool(np.isfinite(channel.values[:64]).any() or np.isfinite(channel.values).any())


def _flagged(
    mapped: list[MappedChannel], channels: Sequence[Channel], options: ReadOptions, notes: list[str]
) -> list[MappedChannel]:
    ignored = {name.strip().casefold() for name, to in options.channels.items() if to == IGNORED}
    columns = [channel for channel in channels if channel.name.casefold() not in ignored]
    flags = find_flags(columns, [source for each in mapped for source in each.sources], notes)
    return [replace(channel, flags=flags) for channel in mapped] if flags else mapped


def _serials(named: Named, notes: list[str]) -> dict[int, str]:
    serials = {
        meaning.position or meaning.number or 1: label
        for channel, meaning in named
        if meaning.name == "engine_serial"
        and (label := usual_label(channel))
        and not position_in(label)
    }
    if len(set(serials.values())) < len(serials):
        notes.append("Engines share a serial number, so the serial numbers were not used.")
        return {}
    return serials


class _Mapper:
    """Collects the best channel for each name and position."""

    def __init__(self, named: Named, make: Make, options: ReadOptions, notes: list[str]) -> None:
        self.meanings, self.make, self.options, self.notes = dict(named), make, options, notes
        self.mapped: dict[tuple[str, int | None], MappedChannel] = {}
        self.assumed: dict[Channel, str] = {}
        self.is_piston = is_piston(named)
        self.units = UnitChooser(named, make, options, self.is_piston)

    def add(self, candidate: Candidate) -> None:
        """Map a candidate, unless a better one was mapped or it cannot be understood."""
        meaning = candidate.meaning
        if taken := self.mapped.get((meaning.name, meaning.position)):
            is_foreseen = self.make.target_of(taken.sources[0].name) and not meaning.is_users
            if taken.position is not None and not is_foreseen:
                name = candidate.sources[0].name
                self.notes.append(f"{name!r} was passed over for {taken.source!r}.")
            return
        blank = MappedChannel(
            VOCABULARY[meaning.name],
            meaning.position,
            candidate.sources,
            how="",
            missing_values=(*self.options.missing_values, *self.make.missing_values),
            numbers=candidate.numbers,
        )
        read = self._states if blank.quantity.categorical else self._measured
        if mapped := read(blank, meaning):
            self.mapped.setdefault((mapped.name, mapped.position), mapped)

    def real_engines(self) -> list[MappedChannel]:
        """The mapped channels, less those of engines that are not there."""
        mapped = list(self.mapped.values())
        for position, reason in sorted(phantom_engines(mapped).items()):
            own = [source for c in mapped if c.position == position for source in c.sources]
            if not any(self.meanings[source].is_users for source in own):
                names = ", ".join(repr(source.name) for source in own)
                self.notes.append(
                    f"No engine {position} was made of {names}: {reason} (see input.channels)."
                )
                mapped = [channel for channel in mapped if channel.position != position]
        return mapped

    def assumptions(self, mapped: Sequence[MappedChannel]) -> list[str]:
        units = {
            f"{c.name} in {self.assumed[source]}": None
            for c in mapped
            for source in c.sources
            if source in self.assumed
        }
        return [f"No unit given; assumed {', '.join(units)} (see input.units)."] if units else []

    def _measured(self, blank: MappedChannel, meaning: Meaning) -> MappedChannel | None:
        if all(source.states for source in blank.sources):
            self.notes.append(f"{blank.source!r} holds text, not numbers, and is not used.")
            return None
        if blank.name == "rotor_pct" and _counts_rows(blank.sources[0]):
            return None  # "Nr" also stands for "number"
        if not blank.quantity.unit:
            return replace(blank, how="a plain number")
        choices = [self.units.choose(source, self.meanings[source]) for source in blank.sources]
        units = [unit for unit, _ in choices]
        unit, origin = max(choices, key=lambda choice: (choice[1] == SET, units.count(choice[0])))
        is_guess = origin in (ASSUMED, JUDGED)
        if is_guess and not any(self.units.fits(s, meaning, unit) for s in blank.sources):
            self.notes.append(
                f"{blank.source!r} is not used: it states no unit, and is out of range in {unit}, "
                "or a like channel is; see input.units."
            )
            return None
        if origin == ASSUMED and unit not in ("mach", "rpm", "h"):
            self.assumed |= dict.fromkeys(blank.sources, unit)
        if blank.numbers:
            blank = self._alike(blank, unit, None if origin == SET else choices)
        mapped = self._converted(blank, unit, origin)
        if mapped and mapped.numbers:
            named = [self.meanings[source].is_users for source in mapped.sources]
            return without_dead_probes(mapped, named, self.notes)
        if mapped and (share := impossible_share(mapped)) > 0.5:
            self.notes.append(
                f"About {share:.0%} of {mapped.source!r} is impossible in {unit} ({origin}): the "
                "sensor is dead, or the unit is another (see input.units)."
            )
        return mapped

    def _alike(
        self, blank: MappedChannel, unit: str, choices: list[tuple[str, str]] | None
    ) -> MappedChannel:
        """Cylinders are combined as recorded, so they must be numbers in one unit."""
        kept = {}
        for index, (number, source) in enumerate(zip(blank.numbers, blank.sources, strict=True)):
            own, origin = choices[index] if choices else (unit, SET)
            if source.states or (origin != ASSUMED and own != unit and not is_same_unit(own, unit)):
                self.notes.append(
                    f"{source.name!r} is not used: it is not in {unit}, as the other cylinders "
                    "are (see input.units)."
                )
            else:
                kept[number] = source
        return replace(blank, sources=tuple(kept.values()), numbers=tuple(kept)) if kept else blank

    def _converted(self, blank: MappedChannel, unit: str, origin: str) -> MappedChannel | None:
        how = f"{unit} {origin}"
        for quantity in (blank.quantity, VOCABULARY[IN_OTHER_UNITS.get(blank.name, blank.name)]):
            if factors := conversion(unit, quantity.unit):
                shift = datum_offset_kpa(unit, absolute=quantity.name != "oil_pressure_kpa")
                if shift:
                    self.notes.append(
                        f"{blank.source!r} is in {unit}, so a standard atmosphere was "
                        f"{'added' if shift > 0 else 'taken off'}: true at sea level only "
                        "(see input.units)."
                    )
                scale, offset, usual = factors[0], factors[1] + shift, symbol(unit, quantity.unit)
                return replace(
                    blank, quantity=quantity, how=how, scale=scale, offset=offset, unit=usual
                )
        if blank.quantity.unit == "kg/h" and (factors := conversion(unit, "l/h")):
            by_default = _AVGAS_KG_L if self.is_piston else _JET_FUEL_KG_L
            density = self.options.fuel_density_kg_l or by_default
            how = f"{how}, at {density:g} kg/l"
            return replace(blank, how=how, unit=symbol(unit, "l/h"), scale=factors[0] * density)
        self.notes.append(
            f"{blank.source!r} is not used: {unit!r} ({origin}) does not convert to "
            f"{blank.quantity.unit}; see input.units."
        )
        return None

    def _states(self, blank: MappedChannel, meaning: Meaning) -> MappedChannel | None:
        channel = blank.sources[0]
        if blank.name == "flight_mode":
            codes = flight_mode_codes(channel, self.make.flight_modes | self.options.flight_modes)
            remedy = "list its codes in input.flight_modes"
        elif blank.quantity.is_switch:
            codes, remedy = switch_codes(channel), "a switch reads 0 and 1, or OFF and ON"
        else:
            # States come last in the vocabulary, so airspeed is there to tell the polarity.
            moving = (self.mapped.get((n, None)) for n in ("airspeed_kt", "mach", "altitude_ft"))
            motion = next(
                (Motion(c.t_s, c.recorded(), c.name != "altitude_ft") for c in moving if c), None
            )
            codes = on_ground_codes(channel, self.make.on_ground, meaning.rank < 0, motion)
            remedy = "if 1 means on the ground, name it in input.channels"
        if not codes:
            self.notes.append(f"{channel.name!r} is not used, as its states are unknown; {remedy}.")
            return None
        recorded, labels = labels_of(channel)
        unknown = [repr(label) for c, label in zip(recorded, labels, strict=True) if c not in codes]
        if unknown:
            self.notes.append(f"{channel.name!r} has unknown states: {', '.join(unknown[:5])}.")
        return replace(blank, how=f"{len(codes)} states recognised", codes=codes)


def _counts_rows(channel: Channel) -> bool:
    steps = np.diff(channel.values[:1000])
    return len(steps) > 2 and steps[0] >= 1 and bool((steps == steps[0]).all())
