"""A fitted monitor: scores, alarms, diagnoses and explanations, from past flights only."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit

from phm_platform.errors import InputError
from phm_platform.methods.common.kernels import Arrays, Bools, Floats
from phm_platform.methods.indicators import firing_windows
from phm_platform.methods.monitoring.changes import Change, fit_change
from phm_platform.methods.monitoring.detector import SIGNS, Detector, fuse, involved
from phm_platform.methods.monitoring.episodes import alarm_states, episode_spans
from phm_platform.methods.monitoring.results import (
    HEALTHY_LABEL,
    INSUFFICIENT_HISTORY,
    Assessment,
    Contribution,
    Diagnosis,
    Episode,
)
from phm_platform.methods.monitoring.signatures import CLEAR_CHANGE, match_signatures
from phm_platform.methods.normalisation import Mahalanobis, Normalised

ONSET_REACH = 120
"""Flights before an alarm among which its onset is sought."""
_REVISED_EVERY, _REVISED_FOR = 10, 150
_BEYOND_USE, _BEYOND_USE_FLIGHTS = 5, 5
"""A median departure, over that many flights, which no change of use excuses."""
_PER_VARIABLE = ("is_use", "follows_use", "noise_sds", "autocorrelations", "offsets")


def values_of(frame: pd.DataFrame, variables: list[str]) -> Floats:
    """The frame's columns in that order; NaN for those that it lacks."""
    return frame.reindex(columns=variables).to_numpy(dtype=float)


@dataclass(frozen=True)
class Monitor:
    """Watches normalised histories. `fit_monitor` makes one."""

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

    def bits(self, history: Normalised) -> Bools:
        """The selected indicators: shape (flights, variables, rise or fall, indicators)."""
        return self.detector.bits(values_of(history.innovations, self.variables))

    def assess(self, history: Normalised, bits: Bools | None = None) -> Assessment:
        """Score every flight, and find the episodes. Pass `bits` if they are already known."""
        cycles, departures = history.departures.index, values_of(history.departures, self.variables)
        bits = self._excuse(self.bits(history) if bits is None else bits, departures)
        evidence, is_ready = self._evidence(bits), self._is_ready(departures)
        texts = np.where(is_ready, HEALTHY_LABEL, INSUFFICIENT_HISTORY).astype(object)

        if self.is_use.any():
            of_use = np.where(self.is_use, evidence, -np.inf)
            _, _, notes = self._watch(of_use, is_ready, departures, cycles)
            texts[notes != ""] = "change of use, not an engine fault: " + notes[notes != ""]
        of_engine = np.where(self.is_use, -np.inf, evidence)
        scores, episodes, notes = self._watch(of_engine, is_ready, departures, cycles)
        flights = {
            "score": scores,
            "probability": expit(scores),
            "alarm": notes != "",
            "diagnosis": np.where(notes != "", notes, texts),
            "mahalanobis": self.mahalanobis.score(departures[:, ~self.is_use]),
        }
        return Assessment(pd.DataFrame(flights, cycles), episodes)

    def explain(self, history: Normalised, cycle: int) -> list[Contribution]:
        """The terms that add up exactly to the score at `cycle`, variable by variable."""
        if cycle not in history.innovations.index:
            raise InputError(f"The history has no cycle {cycle}.")
        past = history.innovations.loc[:cycle]
        innovations = values_of(past, self.variables)
        departures = values_of(history.departures.loc[:cycle], self.variables)
        bits, detector = (
            self._excuse(self.detector.bits(innovations), departures)[-1],
            self.detector,
        )
        terms = []
        for variable in involved(np.where(self.is_use, -np.inf, self._evidence(bits))):
            odds = detector.log_odds(bits[variable])
            side, kind = np.unravel_index(odds.argmax(), odds.shape)
            about = self.variables[variable], ("rise", "fall")[side]
            base = detector.bases[kind] + self.offsets[variable]
            terms.append(Contribution(*about, None, float(base)))
            for bit in np.flatnonzero(bits[variable, side]):
                indicator, series = detector.indicators[bit], SIGNS[side] * innovations[:, variable]
                fired = past.index[firing_windows(series, indicator, detector.lookback).ravel()]
                cycles = int(fired.min()), int(fired.max())
                terms.append(
                    Contribution(*about, indicator, float(detector.weights[bit, kind]), cycles)
                )
        return terms

    def to_arrays(self) -> Arrays:
        """The monitor as plain arrays."""
        patterns = [[p[name] for name in self.variables] for p in self.signatures.values()]
        return {
            "variables": np.array(self.variables, dtype=str),
            "threshold": np.array(self.threshold),
            "min_history": np.array(self.min_history),
            "signature_labels": np.array(list(self.signatures), dtype=str),
            "signature_patterns": np.array(patterns),
            "measures": np.array(list(self.performance), dtype=str),
            "performance": np.array(list(self.performance.values())),
            **{name: getattr(self, name) for name in _PER_VARIABLE},
            **self.detector.to_arrays(),
            **self.mahalanobis.to_arrays(),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The monitor that `to_arrays` described."""
        plain = {name: array.tolist() for name, array in arrays.items()}
        patterns = (
            dict(zip(plain["variables"], p, strict=True)) for p in plain["signature_patterns"]
        )
        return cls(
            variables=plain["variables"],
            detector=Detector.from_arrays(arrays),
            threshold=plain["threshold"],
            min_history=plain["min_history"],
            mahalanobis=Mahalanobis.from_arrays(arrays),
            signatures=dict(zip(plain["signature_labels"], patterns, strict=True)),
            performance=dict(zip(plain["measures"], plain["performance"], strict=True)),
            **{name: arrays[name] for name in _PER_VARIABLE},
        )

    def _evidence(self, bits: Bools) -> Floats:
        return self.detector.evidence(bits) + self.offsets

    def _is_ready(self, departures: Floats) -> Bools:
        return np.cumsum(np.isfinite(departures[:, ~self.is_use]).any(axis=1)) >= self.min_history

    def _excuse(self, bits: Bools, departures: Floats) -> Bools:
        """Clear the bits of what has moved only as far as a current change of use explains."""
        if not (self.is_use.any() and self.follows_use.any()):
            return bits
        scores = fuse(self._evidence(bits)[:, self.is_use])
        is_changed = alarm_states(
            np.where(self._is_ready(departures), scores, np.nan), self.threshold
        )
        recent = pd.DataFrame(departures).rolling(_BEYOND_USE_FLIGHTS, min_periods=1).median()
        is_large = recent.abs().to_numpy() > _BEYOND_USE
        is_excused = is_changed[:, None] & self.follows_use & ~is_large
        return bits & ~is_excused[..., None, None]

    def _watch(
        self, evidence: Floats, is_ready: Bools, departures: Floats, cycles: pd.Index
    ) -> tuple[Floats, list[Episode], np.ndarray]:
        """The scores, the episodes, and each flight's diagnosis (empty when not in alarm)."""
        scores = np.where(is_ready, fuse(evidence), np.nan)
        episodes, notes = [], np.full(len(scores), "", dtype=object)
        for first, end in episode_spans(alarm_states(scores, self.threshold)).tolist():
            start = max(first - ONSET_REACH, 0)
            latest_onset = first - start
            for now in range(first, min(end, first + _REVISED_FOR), _REVISED_EVERY):
                if now == first or scores[now] > self.threshold:
                    leaders = involved(evidence[now])
                    seen = departures[start : now + 1]
                    change = fit_change(seen, self.autocorrelations, leaders, latest_onset)
                    # Or an accelerating drift would seem to begin later at each revision.
                    latest_onset = min(latest_onset, change.onset + _REVISED_EVERY)
                    is_watched = np.isfinite(evidence[now]) & np.isfinite(seen).any(axis=0)
                    diagnosis = self._diagnose(change, leaders, is_watched, cycles[start:])
                    notes[now:end] = str(diagnosis)
            span = int(cycles[first]), int(cycles[end - 1])
            peak = float(scores[first:end].max())
            episodes.append(Episode(*span, peak, diagnosis))
        return scores, episodes, notes

    def _diagnose(
        self, change: Change, leaders: list[int], is_watched: Bools, cycles: pd.Index
    ) -> Diagnosis:
        strengths = np.abs(change.z_scores) * is_watched
        moved = [
            v for v in np.argsort(-strengths) if strengths[v] >= CLEAR_CHANGE or v == leaders[0]
        ]
        is_shift = change.kind != "scatter"
        sizes = change.sizes * self.noise_sds if is_shift else change.sizes
        z_scores = {self.variables[v]: change.z_scores[v] for v in np.flatnonzero(is_watched)}
        return Diagnosis(
            change.kind,
            int(cycles[change.onset]),
            {self.variables[v]: float(sizes[v]) for v in moved},
            match_signatures(z_scores, self.signatures) if is_shift else [],
        )
