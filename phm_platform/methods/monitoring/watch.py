"""One history under a monitor: its series, its bits, and the evidence that they add up to."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.indicators import firing_windows
from phm_platform.methods.monitoring.detector import SIGNS, fuse, involved
from phm_platform.methods.monitoring.priors import priors_of
from phm_platform.methods.monitoring.results import Contribution
from phm_platform.methods.normalisation import Maintenance, Normalised
from phm_platform.methods.normalisation.following import marks_of
from phm_platform.methods.normalisation.normaliser import columns_of
from phm_platform.methods.normalisation.tracking import RESTARTED

if TYPE_CHECKING:
    from phm_platform.methods.monitoring.model import Monitor


class Watch:
    """The working state of one assessment. Positions count the history's flights from 0."""

    def __init__(
        self,
        monitor: "Monitor",
        history: Normalised,
        sister: Normalised | None = None,
        maintenance: Sequence[Maintenance] = (),
        bits: Bools | None = None,
    ) -> None:
        self.monitor, self.channels, self.history = monitor, monitor.watched, history
        self.cycles, self._sister = history.residuals.index, sister
        self.restarts = {
            system: np.flatnonzero(marks_of(self.cycles, maintenance, system) == RESTARTED).tolist()
            for system in self.channels.sensors
        }
        innovations = columns_of(history.innovations, monitor.variables)
        self.series = self.channels.series(innovations, self._of_sister("innovations"))
        self._worse = np.array([channel.worse for channel in self.channels.each])
        self._starts = np.zeros(self.series.shape, dtype=np.int64)
        """The first flight that each bit sees."""
        self._is_excused = np.zeros(self.series.shape, dtype=bool)
        self.bits = monitor.detector.bits(self.series, self._worse) if bits is None else bits.copy()
        for system, places in self.restarts.items():
            for start, end in zip(places, [*places[1:], len(self.cycles)], strict=False):
                self.forget(system, start, end)

    @cached_property
    def _priors(self) -> Floats:
        return priors_of(self.monitor)

    @cached_property
    def levels(self) -> Floats:
        """Residuals less wear, in noise deviations: shape (flights, variables)."""
        return self._level(columns_of(self.history.residuals, self.monitor.variables))

    @cached_property
    def sister_levels(self) -> Floats | None:
        residuals = self._of_sister("residuals")
        return None if residuals is None else self._level(residuals)

    def forget(self, system: str, start: int, end: int) -> None:
        """From `start` to `end`, let a system's indicators see no earlier flight."""
        own, detector = self.channels.in_system(system), self.monitor.detector
        end = min(end, start + 3 * detector.lookback)
        self.bits[start:end, own] = detector.bits(self.series[start:end, own], self._worse[own])
        self.bits[self._is_excused] = False
        self._starts[start:, own] = np.maximum(self._starts[start:, own], start)

    def excuse(self, is_excused: Bools) -> None:
        """Clear the bits of these flights and channels, for good."""
        self._is_excused = is_excused
        self.bits[is_excused] = False

    def has_large_step(self, now: int) -> bool:
        """Whether any channel sets the last indicator, which is that of a large step."""
        return bool(self.bits[now, :, :, -1].any())

    def shows_scatter_alone(self, channel: int, side: int, now: int) -> bool:
        """Whether a channel's evidence is of scatter, and that of a shift would open no alarm."""
        shift, scatter = self.monitor.detector.log_odds(self.bits[now, channel, side])
        handicap = self.monitor.handicaps.get(self.channels.each[channel].system, 0.0)
        score = shift + self._priors[channel] - handicap
        return bool(scatter > shift and score <= self.monitor.threshold)

    def is_ready(self, system: str) -> Bools:
        """Whether a system has flown enough since its last restart to be scored."""
        variables = [c for c in self.channels.in_system(system) if c < len(self.monitor.variables)]
        counts: Ints = np.cumsum(np.isfinite(self.levels[:, variables]).any(axis=1), dtype=np.int64)
        for place in self.restarts[system]:
            counts[place:] -= counts[place - 1] if place else 0
        return counts >= self.monitor.min_history

    def scores(self, system: str) -> Floats:
        """Each sensor counts once, by its strongest channel. NaN until the system is ready."""
        detector, priors = self.monitor.detector, self._priors
        by_sensor = [
            (detector.evidence(self.bits[:, each]) + priors[each]).max(axis=1)
            for each in self.channels.sensors[system]
        ]
        scores = fuse(np.column_stack(by_sensor)) - self.monitor.handicaps.get(system, 0.0)
        return np.where(self.is_ready(system), scores, np.nan)

    def leaders(self, system: str, now: int) -> list[tuple[int, int]]:
        """The channels whose evidence makes up a score, strongest first, each with its side."""
        odds = self.monitor.detector.log_odds(self.bits[now]).max(axis=2)
        evidence = odds.max(axis=1) + self._priors
        best = np.array([each[evidence[each].argmax()] for each in self.channels.sensors[system]])
        is_fall = (odds[:, 1] > odds[:, 0]) | (self._worse < 0)
        return [(c, int(is_fall[c])) for c in best[involved(evidence[best])].tolist()]

    def terms(self, system: str, now: int) -> list[Contribution]:
        """What adds up exactly to a system's score at one flight."""
        detector, terms = self.monitor.detector, list[Contribution]()
        for channel, side in self.leaders(system, now):
            kind = int(detector.log_odds(self.bits[now, channel, side]).argmax())
            about = self.channels.each[channel].name, ("rise", "fall")[side]
            base = detector.bases[kind] + self._priors[channel]
            base -= 0.0 if terms else self.monitor.handicaps.get(system, 0.0)
            terms.append(Contribution(*about, None, float(base)))
            start = self._starts[now, channel]
            seen = np.r_[np.zeros(detector.lookback), self.series[start : now + 1, channel]]
            for bit in np.flatnonzero(self.bits[now, channel, side] * detector.weights[:, kind]):
                indicator, weight = detector.indicators[bit], float(detector.weights[bit, kind])
                fired = firing_windows(SIGNS[side] * seen, indicator, detector.lookback)
                cycles = self.cycles[start + (fired.ravel() - detector.lookback).clip(0)]
                span = (int(cycles.min()), int(cycles.max())) if len(cycles) else None
                terms.append(Contribution(*about, indicator, weight, span))
        return terms

    def _of_sister(self, frame: str) -> Floats | None:
        if self._sister is None:
            return None
        return columns_of(getattr(self._sister, frame).reindex(self.cycles), self.monitor.variables)

    def _level(self, residuals: Floats) -> Floats:
        wear = [baseline.wear for baseline in self.channels.baselines.values()]
        return (residuals - np.outer(np.arange(len(residuals)), wear)) / self.monitor.noise_sds
