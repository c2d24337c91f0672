"""One system's alarms: each opens on evidence, and stands for as long as its shift does."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.common.medians import middle
from phm_platform.methods.monitoring.detector import SIGNS
from phm_platform.methods.monitoring.diagnosing import Finding, examine
from phm_platform.methods.monitoring.watch import Watch

QUIET_FLIGHTS = 20
"""Flights without evidence after which scatter is over."""

_REVISED_EVERY, _REVISED_FOR, _SETTLING = 10, 40, 20
_SOUGHT_EVERY = 3
"""Flights between searches for a later change, unless a large step calls for one."""
_BEFORE = 30
"""Flights whose median is the level before a change."""
_GONE, _LARGEST_BAR = 8.0, 1.25
"""A shift is gone when the level has run this far below half its size, or below that bar."""
_LARGE = 2.0
_ACCEPTED_AFTER = (100, 500)
"""Flights after which a steady shift, small or `_LARGE`, is the engine's new normal."""
_LATER_CHANGE, _LATER_SIZE = 5.0, 1.5
"""Standard errors, and noise deviations, of a further step that earns an alarm of its own."""
_RETURNING = 45
"""Flights for which a return to the old level is not taken for a change."""


@dataclass
class Alarm:
    """Positions `first` to `end` (excluded)."""

    findings: list[Finding]
    """The one that opened it, then each revision."""
    size: float
    """The median of its shift while it stood, in the units of the innovations; or its factor."""
    end: int = 0

    @property
    def first(self) -> int:
        return self.findings[0].now

    @property
    def finding(self) -> Finding:
        return self.findings[-1]


class _Shift(NamedTuple):
    finding: Finding
    end: int
    is_gone: bool
    size: float


@dataclass
class Course:
    """A system's scores and alarms over one history."""

    scores: Floats
    sources: Ints
    """The flight whose evidence each score is: in an alarm, the strongest so far."""
    alarms: list[Alarm] = field(default_factory=list)

    @property
    def is_in_alarm(self) -> Bools:
        flags = np.zeros(len(self.scores), dtype=bool)
        for alarm in self.alarms:
            flags[alarm.first : alarm.end] = True
        return flags


def follow_system(watch: Watch, system: str) -> Course:
    """Find a system's alarms, each flight from earlier ones alone."""
    course = Course(watch.scores(system), np.arange(len(watch.cycles)))
    for start, stop in pairwise([0, *watch.restarts[system], len(watch.cycles)]):
        now = start
        while len(above := np.flatnonzero(course.scores[now:stop] > watch.monitor.threshold)):
            now += int(above[0])
            found = (_opening(watch, *lead, start, now) for lead in watch.leaders(system, now))
            finding = next(filter(None, found), None)
            now = _stand(watch, system, course, finding, start, stop) if finding else now + 1
    scores = course.scores
    for alarm in course.alarms:
        for now in range(alarm.first + 1, alarm.end):
            if not scores[now] > scores[course.sources[now - 1]]:
                course.sources[now] = course.sources[now - 1]
    course.scores = scores[course.sources]
    return course


def _opening(watch: Watch, channel: int, side: int, start: int, now: int) -> Finding | None:
    """Evidence of scatter must prove to be scatter: a few high flights are no step."""
    finding = examine(watch, channel, side, start, now)
    is_shift = finding and finding.change.kind != "scatter"
    return None if is_shift and watch.shows_scatter_alone(channel, side, now) else finding


def _stand(
    watch: Watch, system: str, course: Course, opening: Finding, start: int, stop: int
) -> int:
    """Open an alarm, and any for later changes, until no shift stands. Returns where that is."""
    shifts = [_measure(watch, opening, course.scores, stop)]
    alarm = Alarm([opening], shifts[0].size)
    now = opening.now + 1
    while now < (end := max(shift.end for shift in shifts)):
        age, has_evidence = now - alarm.first, course.scores[now] > watch.monitor.threshold
        is_due = age % _SOUGHT_EVERY == 0 or watch.has_large_step(now)
        if has_evidence and is_due and (later := _later_change(watch, system, alarm, now)):
            alarm.end = now
            course.alarms.append(alarm)
            shifts.append(_measure(watch, later, course.scores, stop))
            alarm = Alarm([later], shifts[-1].size)
        elif age % _REVISED_EVERY == 0 and (age <= _REVISED_FOR or has_evidence):
            since = course.alarms[-1].first if alarm.first > opening.now else start
            was_scatter = alarm.finding.change.kind == "scatter"
            _revise(watch, alarm, since, now)
            if was_scatter != (alarm.finding.change.kind == "scatter"):
                shifts.append(_measure(watch, alarm.finding, course.scores, stop))
                alarm.size = shifts[-1].size
        now += 1
    alarm.end = end
    course.alarms.append(alarm)
    if end < stop and (gone := [shift.finding for shift in shifts if shift.is_gone]):
        watch.forget(system, end, stop)
        for finding in gone:
            # What went one way and is now back looks, to the filter, like a step the other way.
            for channel in watch.channels.in_system(system):
                members = list(watch.channels.each[channel].members)
                lead = max(members, key=lambda member: abs(finding.change.z_scores[member]))
                if abs(z_score := finding.change.z_scores[lead]) > 2:
                    side = int(z_score > 0)
                    watch.bits[end : min(end + _RETURNING, stop), channel, side] = False
        course.scores[end:] = watch.scores(system)[end:]
    return end


def _revise(watch: Watch, alarm: Alarm, since: int, now: int) -> None:
    finding = alarm.finding
    channel = [list(each.members) for each in watch.channels.each].index(finding.members)
    # Or an accelerating drift would seem to begin later at each revision.
    latest_onset = min(alarm.first, finding.onset + _REVISED_EVERY)
    revised = examine(watch, channel, int(finding.sign < 0), since, now, latest_onset)
    if revised and (revised.change.merit > finding.change.merit or now - alarm.first <= _SETTLING):
        alarm.findings.append(revised)


def _later_change(watch: Watch, system: str, alarm: Alarm, now: int) -> Finding | None:
    """A further step, or the drift of a sensor that had not moved, since the alarm opened."""
    change = alarm.finding.change
    is_scatter = change.kind == "scatter"
    known = change.z_scores * (not is_scatter)
    for channel, side in watch.leaders(system, now):
        members = list(watch.channels.each[channel].members)
        has_moved = np.abs(known[members]).max() > 2
        if has_moved and np.sign(known[members].sum()) == 2 * side - 1:
            continue  # it is on its way back
        since = alarm.first - 10 if change.kind == "drift" else alarm.finding.onset
        since = max(since, alarm.finding.start)
        if not _may_have_stepped(
            SIGNS[side] * watch.levels[since : now + 1, members], now - alarm.first
        ):
            continue
        noise = max(change.sizes[members].max(), 1) if is_scatter else 1
        later = _opening(watch, channel, side, since, now)
        if (
            later is None
            or later.onset <= alarm.first
            or later.change.merit < _LATER_CHANGE * noise
        ):
            continue
        if has_moved and np.abs(later.change.sizes[members]).mean() < _LATER_SIZE:
            continue
        is_new_drift = not has_moved and change.kind == "step"
        if later.change.kind == "step" or (later.change.kind == "drift" and is_new_drift):
            return later
    return None


def _may_have_stepped(levels: Floats, most_flights: int) -> bool:
    """Whether the latest flights stand well above the others: far cheaper than fitting a change."""
    counts, sums = np.cumsum([np.isfinite(levels[::-1]), np.nan_to_num(levels[::-1])], axis=1)
    after, before = counts[:most_flights].clip(1), (counts[-1] - counts[:most_flights]).clip(1)
    steps = sums[:most_flights] / after - (sums[-1] - sums[:most_flights]) / before
    z_scores = (steps / np.sqrt(1 / after + 1 / before)).sum(axis=1) / np.sqrt(levels.shape[1])
    return bool(z_scores.max() > _LATER_CHANGE - 1)


def _measure(watch: Watch, finding: Finding, scores: Floats, stop: int) -> _Shift:
    """Where a shift ends. Each flight is judged without later ones."""
    members, onset, now = finding.members, finding.onset, finding.now
    flights = np.arange(now, stop)
    has_evidence = scores[now:stop] > watch.monitor.threshold
    quiet = flights - np.maximum.accumulate(np.where(has_evidence, flights, now))
    if finding.change.kind == "scatter":
        factor = float(finding.change.sizes[members].max())
        return _Shift(finding, now + _first(quiet >= QUIET_FLIGHTS), False, factor)

    baselines = [list(watch.channels.baselines.values())[member] for member in members]
    levels = watch.levels[:, members] * [each.noise_sd / each.scale for each in baselines]
    before = [middle(each) for each in levels[max(onset - _BEFORE, finding.start) : onset].T]
    excess = levels[now:stop] - before
    counts = np.isfinite(excess).sum(axis=1)
    is_known, values = counts > 0, finding.sign * np.nansum(excess, axis=1) / counts.clip(1)
    early = is_known & (flights < now + _SETTLING)
    sizes = np.cumsum(early * values.clip(-2 * _LARGE, 2 * _LARGE)) / np.cumsum(early).clip(1)
    bars = (sizes / 2).clip(0.5, _LARGEST_BAR)
    sums = np.cumsum(is_known * (bars - values).clip(-3, 3))
    memory = np.mean(
        [(1 + each.autocorrelation) / (1 - each.autocorrelation) for each in baselines]
    )
    is_gone = sums - np.minimum.accumulate(sums.clip(max=0)) > _GONE * min(float(memory), 2)
    unseen = flights - np.maximum.accumulate(np.where(is_known, flights, now))
    is_over = (quiet >= np.where(sizes < _LARGE, *_ACCEPTED_AFTER)) | (
        unseen >= watch.monitor.detector.lookback
    )
    length = max(_first(is_gone | is_over), 1)
    size = float(np.median(values[:length][is_known[:length]])) if is_known[:length].any() else 0.0
    return _Shift(finding, now + length, bool(is_gone[: length + 1].any()), size)


def _first(flags: Bools) -> int:
    return int(flags.argmax()) if flags.any() else len(flags)
