"""What the detector returns: verdicts on rows, and events with the channels at fault."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.sparse.calibration import Calibration
from phm_platform.methods.sparse.encoding import Encoder
from phm_platform.methods.sparse.findings import Finding
from phm_platform.methods.sparse.recording import Recording
from phm_platform.methods.sparse.series import Series
from phm_platform.methods.sparse.trace import Trace


class MissingChannelWarning(UserWarning):
    """Some rows were scored without a channel that the healthy data has."""


@dataclass(frozen=True)
class Workings:
    """All that scoring found out. `moved` is the series, less the levels accepted as normal."""

    recording: Recording
    moved: Series
    trace: Trace


@dataclass(frozen=True)
class Detection:
    """One entry per row of the data. An unscored row has NaN, NaN and False.

    Attributes
    ----------
    scores, p_values, alarms : arrays of shape (n_rows,)
    missing : mapping of str to int
        Each channel that some scored rows lack, with the number of those rows.
    """

    scores: Floats
    p_values: Floats
    alarms: Bools
    missing: Mapping[str, int] = field(default_factory=dict)
    _workings: Workings | None = field(default=None, repr=False, compare=False)

    @classmethod
    def _of(cls, workings: Workings, calibration: Calibration, rate: float) -> "Detection":
        recording, trace = workings.recording, workings.trace
        scores, is_scored = recording.to_rows(trace.scores), ~np.isnan(trace.scores)
        is_missing = np.isnan(trace.channel_scores) & is_scored[:, None]
        counts = is_missing[recording.timeline.cells].sum(axis=0).tolist()
        names = recording.series.channels.tolist()
        missing = {name: n_rows for name, n_rows in zip(names, counts, strict=True) if n_rows}
        p_values = calibration.p_values(scores)
        return cls(scores, p_values, p_values <= rate, missing, workings)

    @property
    def warning(self) -> str | None:
        """Names the missing channels, if there are any."""
        n_scored = np.count_nonzero(~np.isnan(self.scores))
        parts = [
            f"{name} ({'all' if n_rows == n_scored else f'{n_rows:,} of the'} rows)"
            for name, n_rows in self.missing.items()
        ]
        return f"Scored without what is missing or blank: {', '.join(parts)}." if parts else None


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
    """One anomaly, on the user's rows ``[start_row, end_row)``. Two events may overlap.

    Attributes
    ----------
    start_row, end_row, peak_row : int
    peak_score, p_value : float
        Those of the peak row.
    channels : tuple of ChannelAtFault
        The worst first; never empty.
    context_rows : array of int
        The event's rows and up to a window on each side, in order of time.
    level_end_row : int or None
        For a new level, the row after the last at that level. One that holds for more than 20
        windows is told by its first two.
    shift : float
        The worst channel's median distance from its reconstruction, in its unit. NaN for a state.
    commands : tuple of str
        Those sent during the event, or within a window before it.
    """

    start_row: int
    end_row: int
    peak_row: int
    peak_score: float
    p_value: float
    channels: tuple[ChannelAtFault, ...]
    context_rows: Ints
    level_end_row: int | None = None
    shift: float = np.nan
    commands: tuple[str, ...] = ()

    @property
    def kind(self) -> Literal["discrete", "continuous"]:
        """That of the worst channel."""
        return self.channels[0].kind

    @property
    def nature(self) -> Literal["passing", "new-level"]:
        return "passing" if self.level_end_row is None else "new-level"


def describe_events(
    findings: Sequence[Finding], workings: Workings, detection: Detection, encoder: Encoder
) -> list[Event]:
    """Put findings in the user's rows, names and units."""
    recording, trace = workings.recording, workings.trace
    series, window = recording.series, recording.series.window
    rows, cells = recording.timeline.rows, recording.timeline.cells
    sent, events = encoder.commands_sent(recording.table) if findings else {}, []
    recorded = {
        k: encoder.as_read(k, recording.table[encoder.channels[k]])
        for k in {k for finding in findings for k in finding.channels}
    }
    for finding in findings:
        start, end, level_end, before, after = np.searchsorted(
            cells,
            [
                finding.start,
                finding.end,
                finding.level_end or 0,
                finding.start - window,
                finding.end + window,
            ],
        )
        start = min(start, len(rows) - 1)
        end = max(end, start + 1)  # it may lie between two rows
        own, context = rows[start:end], slice(min(before, start), max(after, end))
        if np.isnan(scores := detection.scores[own]).all():
            continue
        rebuilt = series.values[cells[context]] - trace.residuals[cells[context]]
        channels = tuple(
            ChannelAtFault(
                name=str(encoder.channels[k]),
                kind="discrete" if k < encoder.n_discrete else "continuous",
                score=float(
                    np.nan_to_num(trace.channel_scores[finding.start : finding.end, k]).max()
                ),
                signal=recorded[k][rows[context]],
                reconstruction=encoder.decode(k, rebuilt[:, series.columns[k]]),
            )
            for k in finding.channels
        )
        highest = own[scores == np.nanmax(scores)]
        peak = int(highest[len(highest) // 2])
        last_row = rows[start : max(level_end, end)].max()
        events.append(
            Event(
                start_row=int(own.min()),
                end_row=int(own.max()) + 1,
                peak_row=peak,
                peak_score=float(detection.scores[peak]),
                p_value=float(detection.p_values[peak]),
                channels=channels,
                context_rows=rows[context],
                level_end_row=None if finding.level_end is None else int(last_row) + 1,
                shift=_shift(channels[0], slice(start - context.start, end - context.start)),
                commands=tuple(name for name in sent if sent[name][rows[before:end]].any()),
            )
        )
    return events


def _shift(channel: ChannelAtFault, rows: slice) -> float:
    if channel.kind == "discrete":
        return np.nan
    distances = (channel.signal - channel.reconstruction)[rows]
    known = distances[~np.isnan(distances)]
    return float(np.median(known)) if known.size else np.nan
