"""One detector for mixed telemetry, whatever the method."""

import copy
import json
import warnings
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from phm_platform.errors import InputError, NotEnoughDataError, NotFittedError
from phm_platform.methods.common.kernels import Arrays, Floats
from phm_platform.methods.sparse.addict import Addict, GroupAddict, WeightedAddict
from phm_platform.methods.sparse.baselines import (
    ChannelNeighbour,
    Limits,
    NearestNeighbour,
    Nostradamus,
    OneClassSvm,
)
from phm_platform.methods.sparse.calibration import Calibration, CalibrationWarning, row_scores
from phm_platform.methods.sparse.convolutional import ConvolutionalAddict
from phm_platform.methods.sparse.encoding import Encoder, ScalingName, as_table, require_channels
from phm_platform.methods.sparse.events import Detection, Event, Recording, describe_events
from phm_platform.methods.sparse.local import FusedModel, LocalModel
from phm_platform.methods.sparse.model import Plan, WindowModel
from phm_platform.methods.sparse.mppcad import Mppcad
from phm_platform.methods.sparse.options import MethodOptions, require_choice
from phm_platform.methods.sparse.series import Series
from phm_platform.methods.sparse.storage import pack, unpack
from phm_platform.methods.sparse.timeline import Timeline, usual_step_s

MethodName = Literal[
    "fused",
    "local",
    "addict",
    "g-addict",
    "w-addict",
    "c-addict",
    "limits",
    "one-class-svm",
    "nostradamus",
    "mppcad",
    "nearest-neighbour",
    "channel-neighbour",
]

_MODELS: dict[str, type[WindowModel]] = {
    "fused": FusedModel,
    "local": LocalModel,
    "addict": Addict,
    "g-addict": GroupAddict,
    "w-addict": WeightedAddict,
    "c-addict": ConvolutionalAddict,
    "limits": Limits,
    "one-class-svm": OneClassSvm,
    "nostradamus": Nostradamus,
    "mppcad": Mppcad,
    "nearest-neighbour": NearestNeighbour,
    "channel-neighbour": ChannelNeighbour,
}
_WINDOWS_PER_ROW = 10
_CALIBRATION_ALARMS = 10  # healthy windows expected beyond the threshold, if there are enough


class TelemetryDetector:
    """Learn healthy telemetry, then score new rows and name the channels at fault.

    Telemetry is a table of rows by channels: an array, or a data frame whose channels are matched
    by name and may hold text states. A frame indexed by time (`DatetimeIndex` or
    `TimedeltaIndex`) is resampled to the healthy data's usual step. Gaps and missing values are
    bridged up to a quarter of a window; no window spans a longer one. Results always refer to the
    positions of the rows given.

    Parameters
    ----------
    window : int
        The number of rows judged together; 1 if rows are unrelated to each other.
    method : str
        ``"fused"``, ``"local"``, ``"addict"``, ``"g-addict"``, ``"w-addict"``, ``"c-addict"``, or
        a baseline: ``"limits"``, ``"one-class-svm"``, ``"nostradamus"``, ``"mppcad"``,
        ``"nearest-neighbour"``, ``"channel-neighbour"``.
    false_alarm_rate : float
        The share of healthy rows that may raise an alarm.
    stride : int, optional
        Rows from one scored window to the next; by default a tenth of the window.
    discrete, continuous : sequences of channel names, or of positions for an array
        Overrule the guess that text, booleans and two to eight whole numbers are discrete.
    scaling : {"minmax", "zscore", "none"}
        Of continuous channels; learned on the healthy data and never changed.
    options : MethodOptions, optional
    random_state : int

    Attributes
    ----------
    channels_, discrete_channels_ : list of str
    false_alarm_rate_ : float
        The rate in force: the one asked for, or the lowest that the healthy data supports.
    warning_ : str or None
        Says so if the two differ.
    threshold_ : float
        A score above it raises an alarm.

    Examples
    --------
    >>> healthy = np.random.default_rng(0).normal(size=(6000, 2))
    >>> data = np.random.default_rng(1).normal(size=(500, 2))
    >>> data[300:340, 1] += 3
    >>> [event] = TelemetryDetector(window=20).fit(healthy).find_events(data)
    >>> event.channels[0].name, 300 <= event.peak_row < 340
    ('1', True)
    """

    def __init__(
        self,
        window: int = 50,
        *,
        method: MethodName = "fused",
        false_alarm_rate: float = 0.01,
        stride: int | None = None,
        discrete: Sequence[str | int] = (),
        continuous: Sequence[str | int] = (),
        scaling: ScalingName = "minmax",
        options: MethodOptions | None = None,
        random_state: int = 0,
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

    def fit(self, healthy: Any, *, warn: bool = True) -> Self:
        """Learn from one healthy table, or from a list of separate recordings.

        Raises
        ------
        NotEnoughDataError
            If the rows do not hold two windows that do not overlap.
        InputError
            If a setting is out of range, or a recording lacks a channel that another has.

        Warns
        -----
        CalibrationWarning
            If there are too few rows for `false_alarm_rate`. With ``warn=False`` the sentence is
            only kept in `warning_`.
        """
        self._check_settings()
        tables = _recordings(healthy)
        discrete, continuous = [*map(str, self.discrete)], [*map(str, self.continuous)]
        joined = pd.concat(tables, ignore_index=True)
        encoder, step_s = (
            Encoder.fit(joined, self.scaling, discrete, continuous),
            usual_step_s(tables),
        )
        parts = [self._lay_out(table, encoder, step_s).series for table in tables]
        gap = np.full((1, parts[0].values.shape[1]), np.nan)
        values = np.vstack([block for part in parts for block in (gap, part.values)][1:])
        series = replace(parts[0], values=values)
        starts = series.starts()
        if not starts.size or starts[-1] - starts[0] < self.window:
            raise NotEnoughDataError(
                f"Windows of {self.window} rows need at least {2 * self.window} healthy rows "
                f"without a long gap; {len(joined)} rows were given."
            )
        self._model, self._calibration = _MODELS[self.method].fit(series, self._plan())
        self._encoder, self._step_s = encoder, step_s
        if warn and self.warning_:
            warnings.warn(self.warning_, CalibrationWarning, stacklevel=2)
        return self

    @property
    def channels_(self) -> list[str]:
        self._require_fitted()
        return self._encoder.channels.tolist()

    @property
    def discrete_channels_(self) -> list[str]:
        return self.channels_[: self._encoder.n_discrete]

    @property
    def false_alarm_rate_(self) -> float:
        self._require_fitted()
        return max(self.false_alarm_rate, self._calibration.smallest_p_value)

    @property
    def threshold_(self) -> float:
        self._require_fitted()
        return self._calibration.threshold(self.false_alarm_rate_)

    @property
    def warning_(self) -> str | None:
        if self.false_alarm_rate_ == self.false_alarm_rate:
            return None
        needed = self.window * (1 / self.false_alarm_rate - 1)
        return (
            f"A false-alarm rate of {100 * self.false_alarm_rate:.3g} % needs {needed:,.0f} "
            f"healthy rows to calibrate on, and there are {len(self._calibration.scores):,}: "
            f"the rate in force is {100 * self.false_alarm_rate_:.3g} %."
        )

    def score_rows(self, data: Any) -> Floats:
        """One score per row, from 0 up; NaN for a row that lies in no complete window.

        Raises
        ------
        InputError
            If a channel is missing or empty, or a continuous one holds text.
        """
        return self._score(data)[:, 0]

    def score_channels(self, data: Any) -> pd.DataFrame:
        """Like `score_rows`, with one column per channel."""
        return pd.DataFrame(self._score(data, with_channels=True)[:, 1:], columns=self.channels_)

    def detect(self, data: Any) -> Detection:
        """Scores, conformal p-values, and alarms where ``p_value <= false_alarm_rate_``."""
        scores = self.score_rows(data)
        p_values = self._calibration.p_values(scores)
        return Detection(scores, p_values, p_values <= self.false_alarm_rate_)

    def find_events(self, data: Any, detection: Detection | None = None) -> list[Event]:
        """Group alarms into events, in order of time. Pass `detection` if it is at hand."""
        detection, recording = detection or self.detect(data), self._read(data)
        if len(detection.alarms) != len(recording.table):
            raise InputError("The detection must have one entry per row of the data.")
        limit = self._calibration.channel_limit(self.false_alarm_rate_)
        return describe_events(recording, detection, self._model, self._encoder, limit)

    def with_false_alarm(self, data: Any, start_row: int, end_row: int) -> Self:
        """A new detector that has learned rows ``[start_row, end_row)`` of `data` as healthy.

        This detector is left as it is: keep it to undo the step. Scaling does not change.

        Raises
        ------
        InputError
            If none of these rows can be scored.
        UsageError
            If the method is a baseline.
        """
        recording = self._read(data)
        rows, starts = recording.timeline.rows, recording.series.starts()
        cells = recording.timeline.cells[(rows >= start_row) & (rows < end_row)]
        if cells.size:
            starts = starts[(starts > cells[0] - self.window) & (starts <= cells[-1])]
        if not (cells.size and starts.size):
            raise InputError(f"None of rows {start_row} to {end_row} lies in a complete window.")
        taught = copy.copy(self)
        taught._model, taught._calibration = self._model.learn(
            recording.series, starts, self._plan(), self._calibration
        )
        return taught

    def to_arrays(self) -> Arrays:
        """The fitted detector as plain arrays."""
        self._require_fitted()
        settings = {name: value for name, value in vars(self).items() if name[0] != "_"}
        settings["options"] = asdict(self._plan().options)
        return {
            "settings": np.array(json.dumps(settings, default=lambda value: value.tolist())),
            "step_s": np.array(self._step_s),
            **pack("encoder", self._encoder),
            **pack("model", self._model),
            **pack("calibration", self._calibration),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The inverse of `to_arrays`."""
        settings = json.loads(arrays["settings"].item())
        detector = cls(**settings | {"options": MethodOptions(**settings["options"])})
        detector._step_s = arrays["step_s"].item()
        detector._encoder = unpack("encoder", Encoder, arrays)
        detector._model = unpack("model", _MODELS[detector.method], arrays)
        detector._calibration = unpack("calibration", Calibration, arrays)
        return detector

    def _check_settings(self) -> None:
        require_choice("method", self.method, MethodName)
        require_choice("scaling", self.scaling, ScalingName)
        if not isinstance(self.window, int | np.integer) or self.window < 1:
            raise InputError(f"window must be a whole number from 1, not {self.window!r}.")
        if self.stride is not None and self.stride not in range(1, self.window + 1):
            raise InputError(f"stride must be from 1 to the window's length, not {self.stride!r}.")
        if not 0 < self.false_alarm_rate < 1:
            raise InputError(f"false_alarm_rate must be in (0, 1), not {self.false_alarm_rate}.")

    def _require_fitted(self) -> None:
        if not hasattr(self, "_encoder"):
            raise NotFittedError("Fit the detector on healthy telemetry first.")

    def _plan(self) -> Plan:
        return Plan(
            options=self.options or MethodOptions(),
            stride=int(self.stride or max(self.window // _WINDOWS_PER_ROW, 1)),
            n_calibration_windows=max(round(_CALIBRATION_ALARMS / self.false_alarm_rate), 1000),
            rng=np.random.default_rng(self.random_state),
        )

    def _read(self, data: Any) -> Recording:
        table, channels = as_table(data), self.channels_
        if not isinstance(data, pd.DataFrame | pd.Series) and table.shape[1] != len(channels):
            raise InputError(
                f"The array has {table.shape[1]} channels; the healthy data had {len(channels)}."
            )
        return self._lay_out(table, self._encoder, self._step_s)

    def _lay_out(self, table: pd.DataFrame, encoder: Encoder, step_s: float) -> Recording:
        if not len(table):
            raise InputError("The telemetry has no rows.")
        values = encoder.encode(table)
        series = Series(values, encoder.channels, encoder.widths, encoder.n_discrete, self.window)
        timeline = Timeline.of(table, step_s, self.window)
        series = replace(series, values=timeline.resample(values, series.n_discrete_columns))
        return Recording(table, series, timeline, series.starts(self._plan().stride))

    def _score(self, data: Any, *, with_channels: bool = False) -> Floats:
        recording = self._read(data)
        scores, channel_scores = self._model.score(recording.series, recording.starts)
        columns = np.column_stack([scores, channel_scores]) if with_channels else scores[:, None]
        n_cells = len(recording.series.values)
        return recording.to_rows(row_scores(columns, recording.starts, self.window, n_cells))


def _recordings(healthy: Any) -> list[pd.DataFrame]:
    """A list of frames or of 2-D arrays is several recordings; anything else is one."""
    is_several = isinstance(healthy, list | tuple) and all(
        getattr(part, "ndim", 0) == 2 for part in healthy
    )
    tables = [as_table(part) for part in (healthy if is_several else [healthy])]
    if not tables or any(table.empty for table in tables):
        raise NotEnoughDataError("The healthy telemetry is empty.")
    channels = list(dict.fromkeys(name for table in tables for name in table))
    for table in tables:
        require_channels(table, channels)
    return tables
