"""Whether two deliveries are one flight, and which of them should stand for it.

A flight is an aircraft and a span of time. Where either is missing or has been corrected, only
the samples can tell; and where the samples deny it, the clock or the aircraft is wrong.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from phm_platform.pipeline.intake.flights.deliveries import Delivery
from phm_platform.pipeline.intake.flights.likeness import Likeness, Trace, compare, repeats
from phm_platform.pipeline.runner.units import safe_name

MOST_ZONE_HOURS = 14
_CLOCK_SLACK_S = 2.0


def base_id(path: Path) -> str:
    """The id that a file gets if no other recording has its name."""
    if path.is_dir():
        return safe_name(path.resolve().name)
    return safe_name(Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name)).stem)


@dataclass(frozen=True)
class Pair:
    """A delivery on offer and one that stands, by what their rows say."""

    new: Delivery
    old: Delivery

    @property
    def clock_lag_s(self) -> float | None:
        new, old = self.new.started_at, self.old.started_at
        return (new - old).total_seconds() if new and old else None

    @property
    def same_aircraft(self) -> bool | None:
        """None if one does not say. A file sent again need not repeat its ``--aircraft``."""
        if not (self.new.aircraft and self.old.aircraft):
            return None
        recorded = None if self.new.aircraft_flag else self.old.recorded_aircraft
        return self.new.aircraft in (self.old.aircraft, recorded)

    @property
    def same_time(self) -> bool | None:
        """None if one has no date. Whole flights may share the minutes on the ground between."""
        if (lag_s := self.clock_lag_s) is None:
            return None
        shared_s = min(lag_s + self.new.duration_s, self.old.duration_s) - max(lag_s, 0)
        least = 0.1 if "partial" in (self.new.kind, self.old.kind) else 0.5
        return shared_s >= least * min(self.new.duration_s, self.old.duration_s)

    @property
    def overlaps(self) -> bool:
        return bool(self.same_aircraft and self.same_time)

    @property
    def is_relabelled(self) -> bool:
        return False in (self.same_aircraft, self.same_time)

    @property
    def same_name(self) -> bool:
        """Whether another file of this name delivered the flight that stands."""
        return any(
            each.base_id == self.new.base_id and each.content_digest != self.new.content_digest
            for each in (self.old, *self.old.superseded)
        )

    @property
    def same_path(self) -> bool:
        return self.same_name and self.new.source_path == self.old.source_path

    @property
    def n_shared_marks(self) -> int:
        return len(set(self.new.channel_digests).intersection(self.old.channel_digests))

    @property
    def is_shorter(self) -> bool:
        return self.new.duration_s < 0.99 * self.old.duration_s - _CLOCK_SLACK_S

    @property
    def is_in_another_zone(self) -> bool:
        """Whether the same samples of one aircraft are dated some hours apart."""
        marks = self.new.channel_digests[1:]
        is_near = abs(self.clock_lag_s or 0) <= 3600 * MOST_ZONE_HOURS and self.same_time is False
        return bool(self.same_aircraft and is_near and marks == self.old.channel_digests[1:] != [])

    def is_worth_comparing(self, *, may_correct: bool) -> bool:
        ours, theirs = self.new.serials, self.old.serials
        if ours and theirs and ours.keys().isdisjoint(theirs):
            return False  # a file for each engine
        if self.overlaps:
            return True
        if self.new.content_digest == self.old.content_digest:
            return False
        if not self.is_relabelled:
            return self.same_path or self.n_shared_marks > 0
        is_one_label = self.same_aircraft is not False or self.same_time is not False
        is_namesake = may_correct and self.same_name and (is_one_label or self.same_path)
        return is_namesake and self.n_shared_marks > 0


@dataclass(frozen=True)
class Ruling:
    """What follows when a pair is one flight."""

    new_stands: bool
    is_correction: bool = False
    has_other_values: bool = False
    is_loser_redundant: bool = False
    """The one that stands came under the same name, and has all that the other has."""


def rule(pair: Pair, new: Trace, old: Trace | None, *, may_correct: bool) -> Ruling | None:
    """None if these are two flights. `old` is None if its file is lost.

    `may_correct` says that `new` was sent after `old`, and has not been superseded before.
    """
    if old is None:
        is_known = 2 * pair.n_shared_marks > len(pair.old.channel_digests)
        is_same = pair.overlaps or (is_known and not pair.is_relabelled)
        return Ruling(new_stands=not pair.is_shorter) if is_same else None
    likeness = compare(new, old, pair.clock_lag_s)
    corrects = may_correct and pair.same_name
    if not _is_one_flight(pair, likeness, corrects):
        return None
    is_repeat = repeats(new, old, likeness.lag_s)
    is_moved = pair.clock_lag_s is not None and pair.clock_lag_s != likeness.lag_s
    if corrects and not pair.is_shorter and (not is_repeat or is_moved or pair.is_relabelled):
        return Ruling(new_stands=True, is_correction=likeness.alike >= 0.5)
    new_stands = new.fullness() > old.fullness() and not (pair.same_name and pair.is_shorter)
    if likeness.equal < 1 and any(each.reason == "corrected" for each in pair.old.superseded):
        new_stands &= Pair(pair.old, pair.new).is_shorter  # or it may bring the fault back
    if new_stands:
        is_covered = _covers(pair.new, pair.old, -likeness.lag_s)
        is_redundant = is_covered and repeats(old, new, -likeness.lag_s)
    else:
        is_redundant = is_repeat and _covers(pair.old, pair.new, likeness.lag_s)
    return Ruling(
        new_stands,
        has_other_values=likeness.equal < 1,
        is_loser_redundant=is_redundant and pair.new.source_file == pair.old.source_file,
    )


def _is_one_flight(pair: Pair, likeness: Likeness, corrects: bool) -> bool:
    if pair.is_relabelled:
        return likeness.equal == 1
    if corrects:
        start = pair.new.started_at
        has_set_clock = start is not None and (start.hour > 0 or start.minute >= 10)
        if (pair.overlaps and has_set_clock) or likeness.copied >= 0.5:
            return True
    elif any(
        serial and pair.old.serials.get(position) not in (None, serial)
        for position, serial in pair.new.serials.items()
    ):
        return False
    return likeness.alike >= 0.5 if pair.overlaps else likeness.equal == 1


def _covers(outer: Delivery, inner: Delivery, lag_s: float) -> bool:
    return lag_s >= 0 and lag_s + inner.duration_s <= outer.duration_s + 1e-3
