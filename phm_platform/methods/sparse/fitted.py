"""All that a detector has learned, and how verdicts add to it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phm_platform.errors import InputError
from phm_platform.methods.common.kernels import Bools
from phm_platform.methods.sparse.budget import Budget, rehearse
from phm_platform.methods.sparse.calibration import Calibration
from phm_platform.methods.sparse.encoding import Encoder, respell
from phm_platform.methods.sparse.episodes import LASTING_WINDOWS
from phm_platform.methods.sparse.events import Workings
from phm_platform.methods.sparse.levels import Level, trace_about
from phm_platform.methods.sparse.model import Plan
from phm_platform.methods.sparse.recording import Recording
from phm_platform.methods.sparse.scoring import Scorer
from phm_platform.methods.sparse.trace import Trace
from phm_platform.methods.sparse.watch import Watch


@dataclass(frozen=True)
class Fitted:
    """`n_healthy_events` were raised by the calibration's rows, each left out of the fit."""

    encoder: Encoder
    step_s: float
    scorer: Scorer
    calibration: Calibration
    watch: Watch
    n_healthy_events: int
    levels: tuple[Level, ...] = ()

    @classmethod
    def calibrate(
        cls,
        encoder: Encoder,
        step_s: float,
        scorer: Scorer,
        trace: Trace,
        false_alarm_rate: float,
        budget: Budget | None,
    ) -> "Fitted":
        """From the trace of the scorer's healthy rows. A budget in time needs a known step."""
        healthy = scorer.models[0].healthy
        per_row = budget.per_row(step_s) if budget else None
        watch, n_events = rehearse(healthy, trace, false_alarm_rate, per_row)
        return cls(encoder, step_s, scorer, Calibration.of(trace, healthy.window), watch, n_events)

    def work_out(self, data: Any, plan: Plan) -> Workings:
        recording = Recording.of(data, self.encoder, self.step_s, self.calibration.window)
        about = trace_about(self.levels, recording.series, self.scorer, self.watch, plan)
        return Workings(recording, *about)

    def flag(self, channels: Any) -> Bools:
        """One flag per channel, from names; all of them for None."""
        known = self.encoder.channels.tolist()
        if channels is None:
            return np.ones(len(known), dtype=bool)
        names = respell([channels] if isinstance(channels, str) else map(str, channels), known)
        if not set(names) & set(known):
            raise InputError(f"None of these channels is watched: {', '.join(names)}.")
        return np.isin(known, names)

    def with_false_alarm(
        self, data: Any, rows: tuple[int, int], channels: Bools, plan: Plan
    ) -> tuple["Fitted", Trace | None]:
        """Also the new trace of the healthy rows, if the calibration no longer holds."""
        recording = Recording.of(data, self.encoder, self.step_s, self.calibration.window)
        cells, series = recording.cells_of(*rows), recording.series
        if self.levels:
            series = self.work_out(data, plan).moved
        scorer, trace = self.scorer.learn(series, cells, channels, plan)
        return replace(self, scorer=scorer), trace

    def with_new_level(
        self, data: Any, rows: tuple[int, int], channels: Bools, plan: Plan
    ) -> "Fitted":
        """The level is that of the finding that begins in these rows, or else of the rows."""
        workings = self.work_out(data, plan)
        series, cells = workings.recording.series, workings.recording.cells_of(*rows)
        start, end = cells.start, cells.stop
        for found in self.watch.find(workings.moved, workings.trace):
            is_there = found.start < cells.stop and cells.start < found.end
            if found.level_end and is_there and channels[found.channels[0]]:
                end = max(end, found.level_end)
                if channels.all():
                    channels = np.isin(np.arange(len(channels)), found.channels)
                break
        # The latter rows of its first stretch, since it may take time to settle.
        span = LASTING_WINDOWS * series.window
        end = min(end, start + 2 * span)
        start = max(min((start + end) // 2, end - 2 * series.window), start)
        if np.isnan(workings.trace.scores[start:end]).all() or end - start < series.window:
            raise InputError(f"Rows {rows[0]} to {rows[1]} hold no complete window.")
        is_own = np.repeat(channels, series.widths)
        values = np.where(is_own, series.values, workings.moved.values)[start:end]
        level = Level.fit(replace(series, values=values), channels, self.scorer, self.watch, plan)
        return replace(self, levels=(*self.levels, level))
