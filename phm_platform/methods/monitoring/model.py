"""A fitted monitor: scores, alarms, diagnoses and explanations, from past flights only."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count, as_flags
from phm_platform.methods.common.kernels import Arrays, Bools, Floats
from phm_platform.methods.common.storage import Stored
from phm_platform.methods.monitoring.channels import USE, Channels
from phm_platform.methods.monitoring.detector import Detector
from phm_platform.methods.monitoring.diagnosing import diagnose_all
from phm_platform.methods.monitoring.episodes import Alarm, Course, follow_system
from phm_platform.methods.monitoring.results import (
    HEALTHY_LABEL,
    INSUFFICIENT_HISTORY,
    Assessment,
    Contribution,
    Diagnosis,
    Episode,
)
from phm_platform.methods.monitoring.watch import Watch
from phm_platform.methods.normalisation import Baseline, Mahalanobis, Maintenance, Normalised
from phm_platform.methods.normalisation.normaliser import columns_of
from phm_platform.methods.normalisation.traits import complete_traits

_BEYOND_USE, _BEYOND_USE_FLIGHTS = 5, 5
"""A median departure, over that many flights, which no change of use excuses."""


@dataclass(frozen=True)
class Monitor(Stored):
    """Watches normalised histories. `fit_monitor` makes one.

    Its methods take a history's `sister`, the other engine of its aircraft on the same cycles (or
    the mean of the others), and the `maintenance` with which the history was normalised.
    """

    variables: list[str]
    is_use: Bools
    """Which variables describe how the engine is flown. They never raise an alarm."""
    follows_use: Bools
    """Which engine variables a change of use may move a little."""
    noise_sds: Floats
    autocorrelations: Floats
    offsets: Floats
    """What confirmed and rejected alarms add to each variable's log odds."""
    detector: Detector
    threshold: float
    min_history: int
    mahalanobis: Mahalanobis
    signatures: dict[str, dict[str, float]]
    """The fleet's own: for each confirmed label, the direction in which the variables moved."""
    performance: dict[str, float]
    channels: Channels | None = None
    handicaps: dict[str, float] = field(default_factory=dict)
    """What is taken off each system's score, so that one threshold keeps every budget."""
    calibration: Floats | None = None
    """Two rows: scores, and the probability of a lasting change at each."""

    @cached_property
    def watched(self) -> Channels:
        """The `channels`; without them, one for each variable."""
        if self.channels:
            return self.channels
        traits = complete_traits(self.variables, None)
        for name in np.array(self.variables)[self.is_use].tolist():
            traits[name] = traits[name]._replace(system=USE)
        noise = zip(self.variables, self.noise_sds, self.autocorrelations, strict=True)
        return Channels.of(traits, {name: Baseline(sd, phi, 0.0) for name, sd, phi in noise})

    def bits(
        self,
        history: Normalised,
        *,
        sister: Normalised | None = None,
        maintenance: Sequence[Maintenance] = (),
    ) -> Bools:
        """The selected indicators: shape (flights, channels, rise or fall, indicators).

        The channels are the variables, then each sensor that has several of them.
        """
        return Watch(self, history, sister, maintenance).bits

    def assess(
        self,
        history: Normalised,
        bits: ArrayLike | None = None,
        *,
        sister: Normalised | None = None,
        maintenance: Sequence[Maintenance] = (),
    ) -> Assessment:
        """Score every flight, and find the episodes. Pass `bits` if they are already known."""
        known = None if bits is None else as_flags(bits, "bits")
        watch = Watch(self, history, sister, maintenance, known)
        courses = follow_systems(watch)
        told = {
            system: [(alarm, diagnose_all(watch, alarm.findings)) for alarm in course.alarms]
            for system, course in courses.items()
        }
        courses.pop(USE, None)
        scores = np.fmax.reduce([course.scores for course in courses.values()])
        of_use = _notes(told.pop(USE, []), len(scores))
        notes = _notes([each for alarms in told.values() for each in alarms], len(scores))
        texts = np.where(np.isnan(scores), INSUFFICIENT_HISTORY, HEALTHY_LABEL).astype(object)
        texts[of_use != ""] = "change of use, not an engine fault: " + of_use[of_use != ""]
        departures = columns_of(history.departures, self.variables)
        flights = {
            "score": scores,
            "probability": expit(scores)
            if self.calibration is None
            else np.interp(scores, *self.calibration),
            "alarm": notes != "",
            "diagnosis": np.where(notes != "", notes, texts),
            "mahalanobis": self.mahalanobis.score(departures[:, ~self.is_use]),
        }
        episodes = [
            Episode(
                int(watch.cycles[alarm.first]),
                int(watch.cycles[alarm.end - 1]),
                float(courses[system].scores[alarm.end - 1]),
                diagnoses[max(diagnoses)],
                system,
                watch.terms(system, alarm.first),
            )
            for system, alarms in told.items()
            for alarm, diagnoses in alarms
        ]
        episodes.sort(key=lambda episode: (episode.first_cycle, episode.system))
        return Assessment(pd.DataFrame(flights, watch.cycles), episodes)

    def explain(
        self,
        history: Normalised,
        cycle: int,
        *,
        sister: Normalised | None = None,
        maintenance: Sequence[Maintenance] = (),
    ) -> list[Contribution]:
        """The terms that add up exactly to the score at `cycle`, sensor by sensor.

        In an alarm, the score and its terms are those of the strongest flight so far.
        """
        if as_count(cycle, "cycle", None) not in history.innovations.index:
            raise InputError(f"The history has no cycle {cycle}.")
        watch = Watch(self, history, sister, maintenance)
        courses, now = follow_systems(watch), history.innovations.index.get_loc(cycle)
        courses.pop(USE, None)
        system = max(courses, key=lambda s: np.nan_to_num(courses[s].scores[now], nan=-np.inf))
        return watch.terms(system, int(courses[system].sources[now]))

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        plain = {name: array.tolist() for name, array in arrays.items()}
        patterns = (
            dict(zip(plain["variables"], p, strict=True)) for p in plain["signature_patterns"]
        )
        names = ("is_use", "follows_use", "noise_sds", "autocorrelations", "offsets")
        per_variable: dict[str, Any] = {name: arrays[name] for name in names}
        return cls(
            variables=plain["variables"],
            detector=Detector.from_first_format(arrays),
            threshold=plain["threshold"],
            min_history=plain["min_history"],
            mahalanobis=Mahalanobis.from_arrays(arrays),
            signatures=dict(zip(plain["signature_labels"], patterns, strict=True)),
            performance=dict(zip(plain["measures"], plain["performance"], strict=True)),
            **per_variable,
        )


def follow_systems(watch: Watch) -> dict[str, Course]:
    """Every system's course. Use comes first: a change of it excuses what merely follows it."""
    courses, monitor = {}, watch.monitor
    if USE in watch.restarts:
        courses[USE] = follow_system(watch, USE)
    if USE in courses and courses[USE].alarms and monitor.follows_use.any():
        departures = pd.DataFrame(columns_of(watch.history.departures, monitor.variables))
        recent = departures.rolling(_BEYOND_USE_FLIGHTS, min_periods=1).median().abs().to_numpy()
        is_excused = monitor.follows_use & ~(recent > _BEYOND_USE)
        is_excused &= courses[USE].is_in_alarm[:, None]
        watch.excuse(
            np.column_stack([is_excused[:, c.members].all(1) for c in watch.channels.each])
        )
    return courses | {s: follow_system(watch, s) for s in watch.restarts if s != USE}


def _notes(told: list[tuple[Alarm, dict[int, Diagnosis]]], n_flights: int) -> np.ndarray:
    """Each flight's diagnoses, the latest alarm's first; empty when it is not in alarm."""
    notes = np.full(n_flights, "", dtype=object)
    for alarm, diagnoses in sorted(told, key=lambda each: each[0].first):
        others = notes[alarm.first : alarm.end].copy()
        others[others != ""] = ". Also " + others[others != ""]
        for now, diagnosis in diagnoses.items():
            notes[now : alarm.end] = str(diagnosis) + others[now - alarm.first :]
    return notes
