"""What the detector returns: verdicts on rows, and events with the channels at fault."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.sparse.calibration import row_scores
from phm_platform.methods.sparse.encoding import Encoder
from phm_platform.methods.sparse.model import WindowModel, batches
from phm_platform.methods.sparse.series import Series
from phm_platform.methods.sparse.timeline import Timeline


@dataclass(frozen=True)
class Detection:
    """One entry per row of the data. An unscored row has NaN, NaN and False."""

    scores: Floats
    p_values: Floats
    alarms: Bools


@dataclass(frozen=True)
class ChannelAtFault:
    """A channel of an event.

    Attributes
    ----------
    name : str
    kind : {"discrete", "continuous"}
    score : float
        Its highest score in the event.
    signal, reconstruction : arrays
        On the event's `context_rows`: what was recorded and what healthy data suggests, as
        numbers in the channel's unit or as names of states. The reconstruction is missing (NaN or
        None) for a method that makes none.
    """

    name: str
    kind: Literal["discrete", "continuous"]
    score: float
    signal: NDArray[Any]
    reconstruction: NDArray[Any]


@dataclass(frozen=True)
class Event:
    """Alarms less than a window apart, on the user's rows ``[start_row, end_row)``.

    Attributes
    ----------
    start_row, end_row, peak_row : int
    peak_score, p_value : float
        Those of the peak row.
    channels : tuple of ChannelAtFault
        The worst first; never empty.
    context_rows : array of int
        The event's rows and up to a window on each side, in order of time.
    """

    start_row: int
    end_row: int
    peak_row: int
    peak_score: float
    p_value: float
    channels: tuple[ChannelAtFault, ...]
    context_rows: Ints

    @property
    def kind(self) -> Literal["discrete", "continuous"]:
        """That of the worst channel."""
        return self.channels[0].kind


@dataclass(frozen=True)
class Recording:
    """A user's table, the same on the grid, the link between them, and the windows to score."""

    table: pd.DataFrame
    series: Series
    timeline: Timeline
    starts: Ints

    def to_rows(self, on_grid: Floats) -> Floats:
        """Give each of the user's rows the value of its grid point."""
        on_rows = np.full((len(self.table), *on_grid.shape[1:]), np.nan)
        on_rows[self.timeline.rows] = on_grid[self.timeline.cells]
        return on_rows


def describe_events(
    recording: Recording,
    detection: Detection,
    model: WindowModel,
    encoder: Encoder,
    channel_limit: float,
) -> list[Event]:
    """Group the alarms, and reassess the windows around each group to explain it."""
    rows, cells, window = recording.timeline.rows, recording.timeline.cells, recording.series.window
    alarmed = np.flatnonzero(detection.alarms[rows])
    if not alarmed.size:
        return []
    stretch = np.searchsorted(recording.series.stretches()[:, 0], cells[alarmed], side="right")
    is_apart = (np.diff(cells[alarmed]) > window) | (np.diff(stretch) > 0)
    events = []
    for group in np.split(alarmed, np.flatnonzero(is_apart) + 1):
        reach = cells[group[0]] - window, cells[group[-1]] + window + 1
        context = slice(*np.searchsorted(cells, reach))
        scores, rebuilt = _reassess(recording, model, cells[context])
        worst = scores[group - context.start].max(axis=0)
        n_at_fault = max(np.count_nonzero(worst > channel_limit), 1)
        channels = tuple(
            ChannelAtFault(
                name=str(encoder.channels[k]),
                kind="discrete" if k < encoder.n_discrete else "continuous",
                score=float(worst[k]),
                signal=encoder.as_read(k, recording.table[encoder.channels[k]].iloc[rows[context]]),
                reconstruction=encoder.decode(k, rebuilt[:, recording.series.columns[k]]),
            )
            for k in np.argsort(-worst, kind="stable")[:n_at_fault]
        )
        own = rows[group]
        highest = own[detection.scores[own] == detection.scores[own].max()]
        peak = int(highest[len(highest) // 2])
        events.append(
            Event(
                start_row=int(own.min()),
                end_row=int(own.max()) + 1,
                peak_row=peak,
                peak_score=float(detection.scores[peak]),
                p_value=float(detection.p_values[peak]),
                channels=channels,
                context_rows=rows[context],
            )
        )
    return events


def _reassess(recording: Recording, model: WindowModel, cells: Ints) -> tuple[Floats, Floats]:
    """Channel scores and the mean reconstruction at these ascending grid points."""
    series, window = recording.series, recording.series.window
    origin = cells[0] - window + 1
    starts = recording.starts[slice(*np.searchsorted(recording.starts, [origin, cells[-1] + 1]))]
    n_rows = cells[-1] + window - origin
    total, count = np.zeros((n_rows, series.values.shape[1])), np.zeros((n_rows, 1))
    channel_scores = []
    for batch in batches(series, len(starts)):
        assessment = model.assess(series, starts[batch])
        channel_scores.append(assessment.channel_scores)
        if assessment.residuals is not None:
            covered = starts[batch, None] - origin + np.arange(window)
            np.add.at(total, covered, assessment.residuals.transpose(0, 2, 1))
            np.add.at(count, covered, 1)
    residuals = np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)
    scores = row_scores(np.vstack(channel_scores), starts - origin, window, n_rows)
    return scores[cells - origin], series.values[cells] - residuals[cells - origin]
