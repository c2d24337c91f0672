"""One detector for mixed telemetry, whatever the method."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.inputs import as_count, require_choice
from phm_platform.methods.common.kernels import Arrays, Floats
from phm_platform.methods.common.storage import Stored
from phm_platform.methods.sparse.budget import Budget
from phm_platform.methods.sparse.calibration import CalibrationWarning
from phm_platform.methods.sparse.catalogue import MODELS, MethodName
from phm_platform.methods.sparse.encoding import Encoder, ScalingName
from phm_platform.methods.sparse.events import (
    Detection,
    Event,
    MissingChannelWarning,
    describe_events,
)
from phm_platform.methods.sparse.first_format import read_first_format
from phm_platform.methods.sparse.fitted import Fitted
from phm_platform.methods.sparse.healthy import Healthy
from phm_platform.methods.sparse.model import Plan
from phm_platform.methods.sparse.options import MethodOptions
from phm_platform.methods.sparse.scoring import Scorer

_USUAL_WINDOW = 50
_WINDOWS_PER_ROW = 10
_CALIBRATION_ALARMS = 10  # healthy windows expected beyond the threshold, if there are enough


class TelemetryDetector(Estimator, Stored):
    """Learn healthy telemetry, then score new rows and name the channels at fault.

    Telemetry is a table of rows by channels: an array, or a data frame whose channels are matched
    by name and may hold text states. A frame indexed by time (`DatetimeIndex` or
    `TimedeltaIndex`) is resampled to the healthy data's usual step. Gaps and missing values are
    bridged up to a quarter of a window; no window spans a longer one. Results always refer to the
    positions of the rows given.

    Parameters
    ----------
    window : int, optional
        The number of rows judged together; 1 if rows are unrelated to each other. By default 50,
        and for ``"fused"`` 100 as well if there are healthy rows enough.
    method : MethodName
    false_alarm_rate : float
        The share of healthy rows that may raise an alarm.
    stride : int, optional
        Rows from one scored window to the next; by default a tenth of the window.
    discrete, continuous : sequences of channel names, or of positions for an array
        Overrule the guess that text, booleans and two to eight whole numbers are discrete,
        and that a flag which only pulses is a command.
    scaling : {"minmax", "zscore", "none"}
        Of continuous channels; learned on the healthy data and never changed.
    options : MethodOptions, optional
    random_state : int
    event_budget : str, optional
        The false events to allow, such as ``"2 per week"`` or ``"1 per 20000 rows"``.
    set_aside : bool
        Whether to look for anomalies in the healthy data, and leave them out.

    Attributes
    ----------
    channels_, discrete_channels_, commands_ : list of str
    windows_ : list of int
    false_alarm_rate_, threshold_ : float
        The rate asked for, or the lowest that the healthy data supports, and its score.
    n_trial_events_, n_trial_rows_, trial_s_
        The events raised by so many healthy rows, or seconds (else NaN), left out of the fit.
    set_aside_ : list of SetAside
    warning_ : str or None
        What was left out of the healthy data, and what it cannot support.

    Examples
    --------
    >>> healthy = np.random.default_rng(0).normal(size=(6000, 2))
    >>> data = np.random.default_rng(1).normal(size=(500, 2))
    >>> data[300:340, 1] += 3
    >>> event = TelemetryDetector(window=20).fit(healthy).find_events(data)[0]
    >>> event.channels[0].name, 300 <= event.peak_row < 340
    ('1', True)
    """

    def __init__(
        self,
        window: int | None = None,
        *,
        method: MethodName = "fused",
        false_alarm_rate: float = 0.01,
        stride: int | None = None,
        discrete: Sequence[str | int] = (),
        continuous: Sequence[str | int] = (),
        scaling: ScalingName = "minmax",
        options: MethodOptions | None = None,
        random_state: int = 0,
        event_budget: str | None = None,
        set_aside: bool = True,
    ) -> None:
        self.window = window
        self.method = method
        self.false_alarm_rate = false_alarm_rate
        self.stride = stride
        self.discrete = discrete
        self.continuous = continuous
        self.scaling = scaling
        self.options = options
        self.random_state = random_state
        self.event_budget = event_budget
        self.set_aside = set_aside

    def fit(
        self, healthy: Any, y: None = None, *, warn: bool = True, names: Sequence[str] = ()
    ) -> Self:
        """Learn from one healthy table, or from a list of recordings, which may have `names`.

        Raises `NotEnoughDataError` unless the rows hold two windows that do not overlap. Gives
        `warning_` as a `CalibrationWarning`, if `warn`.
        """
        require_choice("method", self.method, MethodName)
        require_choice("scaling", self.scaling, ScalingName)
        if not 0 < self.false_alarm_rate < 1:
            raise InputError(f"false_alarm_rate must be in (0, 1), not {self.false_alarm_rate}.")
        window = as_count(_USUAL_WINDOW if self.window is None else self.window, "window")
        budget = self._budget()
        kinds = {"discrete": [*map(str, self.discrete)], "continuous": [*map(str, self.continuous)]}
        fit_encoder = partial(Encoder.fit, scaling=self.scaling, **kinds)
        ready = Healthy.prepare(
            healthy, fit_encoder, window, self._plan(window) if self.set_aside else None
        )
        scorer, trace = Scorer.fit(
            MODELS[self.method], ready.series, self._plan(window), may_lengthen=self.window is None
        )
        fitted = Fitted.calibrate(
            ready.encoder, ready.step_s, scorer, trace, self.false_alarm_rate, budget
        )
        self._adopt(fitted, ready.remarks(names))
        self.set_aside_ = ready.set_aside
        if warn and self.warning_:
            warnings.warn(self.warning_, CalibrationWarning, stacklevel=2)
        return self

    def score_rows(self, data: Any) -> Floats:
        """One score per row, from 0 up; NaN for a row that lies in no complete window."""
        return self.detect(data).scores

    def score_channels(self, data: Any) -> pd.DataFrame:
        """Like `score_rows`, with one column per channel; NaN where a channel is missing."""
        workings = self._learned().work_out(data, self._plan())
        scores = workings.recording.to_rows(workings.trace.channel_scores)
        return pd.DataFrame(scores, columns=self.channels_)

    def detect(self, data: Any, *, warn: bool = True) -> Detection:
        """Scores, conformal p-values, and alarms where ``p_value <= false_alarm_rate_``.

        A row is scored with the channels that it has, with a `MissingChannelWarning` if `warn`.
        Raises `InputError` if the data has none of them, or a continuous one holds text.
        """
        workings = self._learned().work_out(data, self._plan())
        detection = Detection._of(workings, self._fitted.calibration, self.false_alarm_rate_)
        if warn and detection.warning:
            warnings.warn(detection.warning, MissingChannelWarning, stacklevel=2)
        return detection

    def find_events(self, data: Any, detection: Detection | None = None) -> list[Event]:
        """The anomalies and new levels, in order of time. Pass `detection` if it is at hand.

        Of a detection whose alarms you changed, only the events that hold an alarm are given.
        """
        fitted, found = self._learned(), detection or self.detect(data)
        workings = found._workings or fitted.work_out(data, self._plan())
        if len(found.alarms) != len(data if found._workings else workings.recording.table):
            raise InputError("The detection must have one entry per row of the data.")
        findings = fitted.watch.find(workings.moved, workings.trace)
        events = describe_events(findings, workings, found, fitted.encoder)
        if np.array_equal(found.alarms, found.p_values <= self.false_alarm_rate_):
            return events
        return [event for event in events if found.alarms[event.start_row : event.end_row].any()]

    def with_false_alarm(
        self, data: Any, start_row: int, end_row: int, *, channels: Sequence[str] | None = None
    ) -> Self:
        """A new detector that has learned rows ``[start_row, end_row)`` of `data` as healthy.

        This detector is left as it is. The default method learns only the `channels` named, if
        any are. Raises `InputError` if the rows cannot be scored, and `UsageError` for a baseline.
        """
        rows = as_count(start_row, "start_row", 0), as_count(end_row, "end_row")
        flags = self._learned().flag(channels)
        fitted, trace = self._fitted.with_false_alarm(data, rows, flags, self._plan())
        if trace is not None:
            parts = fitted.encoder, fitted.step_s, fitted.scorer, trace
            calibrated = Fitted.calibrate(*parts, self.false_alarm_rate, self._budget())
            fitted = replace(calibrated, levels=fitted.levels)
        return copy.copy(self)._adopt(fitted, self._remarks)

    def with_new_level(
        self, data: Any, start_row: int, end_row: int, *, channels: Sequence[str] | None = None
    ) -> Self:
        """A new detector for which the new level in these rows is as normal as the former."""
        rows = as_count(start_row, "start_row", 0), as_count(end_row, "end_row")
        flags = self._learned().flag(channels)
        fitted = self._fitted.with_new_level(data, rows, flags, self._plan())
        return copy.copy(self)._adopt(fitted, self._remarks)

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        settings, encoder, model, calibration = read_first_format(arrays)
        detector = cls(**settings)
        parts = encoder, arrays["step_s"].item(), Scorer((model,), None)
        trace = model.rehearse(detector._plan(calibration.window))
        fitted = Fitted.calibrate(*parts, trace, detector.false_alarm_rate, None)
        detector.set_aside_ = []
        return detector._adopt(replace(fitted, calibration=calibration), [])

    def _adopt(self, fitted: Fitted, remarks: list[str]) -> Self:
        encoder, calibration = fitted.encoder, fitted.calibration
        self._fitted, self._remarks, self.windows_ = fitted, remarks, fitted.scorer.windows
        self.channels_: list[str] = encoder.channels.tolist()
        self.discrete_channels_ = self.channels_[: encoder.n_discrete]
        self.commands_: list[str] = encoder.channels[encoder.is_command].tolist()
        self.false_alarm_rate_ = max(self.false_alarm_rate, calibration.smallest_p_value)
        self.threshold_ = calibration.threshold(self.false_alarm_rate_)
        self.n_trial_events_, self.n_trial_rows_ = fitted.n_healthy_events, len(calibration.scores)
        self.trial_s_ = self.n_trial_rows_ * fitted.step_s
        shortfalls = [calibration.shortfall(self.false_alarm_rate)]
        if budget := self._budget():
            trial = self.n_trial_events_, self.n_trial_rows_, fitted.step_s
            shortfalls.append(budget.shortfall(*trial))
        self.warning_ = " ".join(filter(None, [*remarks, *shortfalls])) or None
        return self

    def _learned(self) -> Fitted:
        self._require_fit()
        return self._fitted

    def _budget(self) -> Budget | None:
        return None if self.event_budget is None else Budget.parse(self.event_budget)

    def _plan(self, window: int | None = None) -> Plan:
        window = window or self.windows_[0]
        stride = max(window // _WINDOWS_PER_ROW, 1) if self.stride is None else self.stride
        if as_count(stride, "stride") > window:
            raise InputError(f"stride must be from 1 to the window's length, not {stride!r}.")
        return Plan(
            options=self.options or MethodOptions(),
            stride=int(stride),
            n_calibration_windows=max(round(_CALIBRATION_ALARMS / self.false_alarm_rate), 1000),
            rng=np.random.default_rng(self.random_state),
        )
