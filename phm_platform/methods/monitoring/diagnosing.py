"""From evidence at one flight to a finding: what moved, since when, how far, and why."""

from typing import NamedTuple

import numpy as np

from phm_platform.methods.monitoring.causes import rank_causes
from phm_platform.methods.monitoring.changes import Change, fit_change, same_change
from phm_platform.methods.monitoring.detector import SIGNS
from phm_platform.methods.monitoring.results import Diagnosis
from phm_platform.methods.monitoring.signatures import CLEAR_CHANGE
from phm_platform.methods.monitoring.watch import Watch
from phm_platform.methods.normalisation.traits import find_leaders

ONSET_REACH = 120
"""Flights before an alarm among which its onset is sought."""

_REACHES = (ONSET_REACH, 50, 20)
"""Shorter ones too, so that an earlier wash does not stand in the level before."""
_FEWEST_FLIGHTS = 6
_LEAST_MERIT = 3.0
"""Standard errors that a change must show on the engine's own readings."""
_IMPROVED = 3.0
"""Standard errors by which a leader improves, if a change in the others is part of that."""
_PLAIN_SIZE = 0.75
"""Noise deviations, or least changes, below which a variable is not said to have moved."""


class Finding(NamedTuple):
    """A change fitted to the flights from position `start` to `now`."""

    change: Change
    start: int
    now: int
    members: list[int]
    """The variables of the sensor that leads it."""
    sign: int

    @property
    def onset(self) -> int:
        return self.start + self.change.onset


def examine(
    watch: Watch, channel: int, side: int, since: int, now: int, latest_onset: int | None = None
) -> Finding | None:
    """The change that a channel's evidence points to; None if it is too small, or a recovery's."""
    members, sign = list(watch.channels.each[channel].members), SIGNS[side]
    latest = now if latest_onset is None else latest_onset
    findings = []
    for start in sorted({max(now - reach, since) for reach in _REACHES}):
        if now - start >= _FEWEST_FLIGHTS and latest > start:
            levels, memory = watch.levels[start : now + 1], watch.monitor.autocorrelations
            change = fit_change(levels, memory, members, latest - start, sign)
            findings.append(Finding(change, start, now, members, sign))
    if not findings:
        return None
    best = max(findings, key=lambda finding: finding.change.merit)
    baselines, traits = list(watch.channels.baselines.values()), watch.channels.traits
    if best.change.kind == "scatter":
        noise = [baselines[m].noise_sd / baselines[m].scale for m in members]
        sizes = best.change.sizes[members]
        return best if (sizes * noise > 1).any() else None
    leaders = list(
        map(list(traits).index, find_leaders(traits, watch.channels.each[channel].system))
    )
    worsening = sum(baselines[v].worse * best.change.z_scores[v] for v in leaders)
    if best.change.merit < _LEAST_MERIT or worsening < -_IMPROVED * np.sqrt(len(leaders)):
        return None
    least = [baselines[m].least_change / baselines[m].noise_sd for m in members]
    return best if (sign * best.change.sizes[members] > least).any() else None


def diagnose_all(watch: Watch, findings: list[Finding]) -> dict[int, Diagnosis]:
    """An alarm's diagnoses, by the flight that made each. A revision is kept if it is news."""
    told = {findings[0].now: _diagnose(watch, findings[0])}
    for finding in findings[1:]:
        if _is_news(diagnosis := _diagnose(watch, finding), told[max(told)]):
            told[finding.now] = diagnosis
    return told


def _diagnose(watch: Watch, finding: Finding) -> Diagnosis:
    """Put a finding in the words and units of its system."""
    monitor, change, traits = watch.monitor, finding.change, watch.channels.traits
    names, flights = monitor.variables, slice(finding.start, finding.now + 1)
    system = traits[names[finding.members[0]]].system
    is_watched = np.array([traits[name].system == system for name in names])
    is_watched &= np.isfinite(watch.levels[flights]).any(axis=0)
    scales = np.array([baseline.scale for baseline in watch.channels.baselines.values()])
    is_shift = change.kind != "scatter"
    sizes = change.sizes * monitor.noise_sds if is_shift else change.sizes

    strengths = np.abs(change.z_scores) * is_watched
    seen = np.abs(sizes)
    if is_shift:  # wearing less than the fleet is no move: the readings must show it too
        wear = np.array([baseline.wear for baseline in watch.channels.baselines.values()])
        worn = wear * (finding.now - finding.start) / 2
        seen = np.minimum(seen, np.sign(sizes) * (sizes + worn))
    is_plain = (strengths >= CLEAR_CHANGE) & (seen >= _PLAIN_SIZE * scales * is_shift)
    signed = (finding.sign if is_shift else 1) * change.z_scores
    own = sorted(finding.members, key=lambda variable: -signed[variable])
    moved = [v for v in own if v == own[0] or signed[v] >= CLEAR_CHANGE / 2]
    moved += [v for v in np.argsort(-strengths).tolist() if is_plain[v] and v not in moved]

    is_shared = is_shift and _is_shared(watch, finding)
    causes, check = rank_causes(
        change.kind,
        {
            names[v]: float(change.z_scores[v])
            for v in np.flatnonzero(is_watched | (np.arange(len(names)) == own[0]))
        },
        [names[v] for v in moved],
        traits,
        monitor.signatures,
        is_shared,
    )
    changes = {names[v]: float(sizes[v]) for v in moved}
    onset = int(watch.cycles[finding.onset])
    return Diagnosis(change.kind, onset, changes, causes, check, {n: traits[n] for n in changes})


def _is_shared(watch: Watch, finding: Finding) -> bool:
    """Whether the sister made the same change, so that the gap between the two hardly moved."""
    if watch.sister_levels is None:
        return False
    change, members, memory = finding.change, finding.members, watch.monitor.autocorrelations
    own, sister = (
        each[finding.start : finding.now + 1] for each in (watch.levels, watch.sister_levels)
    )
    other = same_change(change, sister, memory).z_scores[members].sum() / np.sqrt(len(members))
    if finding.sign * other < 0.6 * max(change.merit, CLEAR_CHANGE):
        return False
    gap = fit_change((own - sister) / np.sqrt(2), memory, members, len(own))
    return bool(gap.merit < max(CLEAR_CHANGE, 0.25 * change.merit))


def _is_news(new: Diagnosis, old: Diagnosis) -> bool:
    """Whether a revision is worth telling: every change of the text reaches somebody."""
    if (new.kind, set(new.changes), new.signatures) != (old.kind, set(old.changes), old.signatures):
        return True
    lead = next(iter(old.changes))
    is_resized = abs(new.changes[lead] - old.changes[lead]) > 0.15 * abs(old.changes[lead])
    return is_resized or abs(new.onset_cycle - old.onset_cycle) > 0.5 * _REACHES[-1]
