"""Adding telemetry files to a source, and withdrawing them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from phm_platform.errors import InputError, UsageError
from phm_platform.methods.sparse.budget import Budget
from phm_platform.methods.sparse.encoding import respell
from phm_platform.pipeline.intake.receipt import Receipt, full_path, printable, taking
from phm_platform.pipeline.records.telemetry_files import (
    HeldFile,
    Telemetry,
    common_channels,
    delete_file,
    held_files,
    store_samples,
)
from phm_platform.pipeline.records.telemetry_reviews import undo_verdicts
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.units import SOURCE
from phm_platform.readers import ReadOptions, Table, TimeAxis, find_time, read_table
from phm_platform.warehouse.damage import is_sound
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.ledger import reopen
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.telemetry import TelemetryFiles, TelemetrySources

_SOURCE_NAME = re.compile(r"(?!.*\.\.)\w([\w .-]{0,118}\w)?")
_UNNAMED = re.compile(r"column_\d+")
_LEAST_ORDERLY_SHARE = 0.9


@dataclass(frozen=True)
class TelemetryOptions:
    """The flags of ``phm add telemetry``. The last four stay with the source."""

    source: str
    is_healthy: bool = False
    ignore: Sequence[str] = ()
    discrete: Sequence[str] = ()
    continuous: Sequence[str] = ()
    window_rows: int | None = None
    event_budget: str | None = None


def add_telemetry(
    home: Home, paths: Sequence[Path], options: TelemetryOptions, progress: Progress | None = None
) -> Receipt:
    """Add telemetry files. One that was added from the same path is replaced, if it differs."""
    if not _SOURCE_NAME.fullmatch(options.source):
        raise UsageError(
            f"--source {options.source!r} will not do: use up to 120 letters and digits, "
            "with spaces, hyphens or single dots between them."
        )
    if both := sorted({*options.discrete} & {*options.continuous}):
        raise UsageError(f"{both[0]} cannot be both --discrete and --continuous.")
    if options.event_budget is not None:
        try:
            Budget.parse(options.event_budget)
        except InputError as error:
            raise UsageError(str(error)) from None
    receipt = Receipt()
    with open_home(home, progress) as (store, settings), store.session():
        for path in paths:
            with taking(receipt, store, path):
                table = read_table(path, settings.input)
                notes = list(table.notes)
                axis = _find_clock(table, settings.input, options.ignore)
                try:
                    telemetry = _choose_channels(table, axis, options, notes)
                    started_at = axis.started_at if axis else None
                    is_new = _keep(store, path, telemetry, started_at, options, notes)
                except InputError as error:
                    raise InputError(f"{path.name}: {error}") from error
                _remember_choices(store, options)
                (receipt.added if is_new else receipt.unchanged).append(path)
                receipt.notes += [f"{path.name}: {note}" for note in notes if is_new]
    return receipt


def withdraw_telemetry(store: Store, name: str, path: str) -> str | None:
    """Withdraw the source or the file called `name`, or added from `path`; say what went."""
    held = [file for source in SOURCE.keys(store) for file in held_files(store, source)]
    files = [file for file in held if file.source == name]
    sentence = f"Removed the telemetry source {name}."
    if not files:
        files = [file for file in held if file.source_path == path]
        files = files or [file for file in held if file.source_file == name]
        if len(paths := sorted({file.source_path for file in files})) > 1:
            raise UsageError(f"Several files are called {name}; name one: {', '.join(paths)}.")
        sources = ", ".join(sorted({file.source for file in files}))
        sentence = f"Removed {name} from the telemetry source {sources}."
    for file in files:
        if not file.is_healthy:
            undo_verdicts(store, file.source, file.source_file, "Its file was removed.")
        delete_file(store, file)
    store.execute(
        "DELETE FROM telemetry_sources WHERE source NOT IN (SELECT source FROM telemetry_files)"
    )
    return sentence if files else None


def _find_clock(table: Table, reading: ReadOptions, ignore: Sequence[str]) -> TimeAxis | None:
    """The rows' times. The home's `time_column` may be meant for its flights alone."""
    ignored = _named(table.frame, ignore)
    table = Table(table.name, table.frame.drop(columns=ignored), table.units)
    if not _named(table.frame, [reading.time_column or ""]):
        reading = reading.model_copy(update={"time_column": None, "time_unit": None})
    axis = find_time(table, reading)
    if axis and axis.unit_is_assumed and not reading.time_column:
        # A sensor called "t" or "offset" goes up and down, and a clock does not.
        steps = np.diff(axis.seconds[~np.isnan(axis.seconds)])
        is_orderly = max((steps >= 0).sum(), (steps <= 0).sum()) >= _LEAST_ORDERLY_SHARE * len(
            steps
        )
        if not is_orderly and "time" not in axis.columns[-1].casefold():
            return None
    return axis


def _named(frame: pd.DataFrame, names: Sequence[str]) -> list[str]:
    wanted = {name.casefold() for name in names}
    return [column for column in frame if column.casefold() in wanted]


def _choose_channels(
    table: Table, axis: TimeAxis | None, options: TelemetryOptions, notes: list[str]
) -> Telemetry:
    frame = table.frame.reset_index(drop=True)
    if absent := [name for name in options.ignore if not _named(frame, [name])]:
        notes.append(f"There is no column {', '.join(absent)} to ignore.")
    frame = frame.drop(columns=[*_named(frame, options.ignore), *(axis.columns if axis else ())])
    unusable = [
        name
        for name, column in frame.items()
        if column.isna().all() or pd.api.types.is_datetime64_any_dtype(column)
    ]
    if unusable:
        notes.append(f"Left out, since they are empty or hold dates: {', '.join(unusable)}.")
    frame = frame.drop(columns=unusable)
    if frame.columns.empty:
        raise InputError("has no channel apart from its time and the ignored columns.")
    if unknown := [n for n in (*options.discrete, *options.continuous) if not _named(frame, [n])]:
        raise InputError(f"has no channel {unknown[0]!r}; it has {', '.join(frame)}.")
    clock = f"timed by {' and '.join(axis.columns)}" if axis else "taken as evenly spaced"
    notes.append(f"Channels: {frame.shape[1]:,}; rows: {len(frame):,}, {clock}.")
    return Telemetry(frame, axis.seconds if axis else np.full(len(frame), np.nan))


def _keep(
    store: Store,
    path: Path,
    telemetry: Telemetry,
    started_at: datetime | None,
    options: TelemetryOptions,
    notes: list[str],
) -> bool:
    """Store a file in place of its former self; False if the source holds it already."""
    held, content = held_files(store, options.source), telemetry.content_digest
    peers = [file for file in held if file.is_healthy == options.is_healthy]
    former = next((file for file in peers if file.source_path == full_path(path)), None)
    name = former.source_file if former else printable(path.name)
    twins = [file for file in peers if file.content_digest == content]
    # Healthy rows held twice would explain each other, and lower the alarm level.
    if twin := next((f for f in twins if options.is_healthy or f.source_file == name), None):
        if is_sound(twin.path):
            return False
        store_samples(store, twin.source, twin.source_file, twin.is_healthy, telemetry)
        reopen(store, [options.source])
        notes.append("Stored again, since its copy was lost or damaged.")
        return True
    healthy = [file for file in held if file.is_healthy and file is not former]
    _check_channels(telemetry, healthy, options, notes)

    if former:
        _retire(store, former, telemetry, notes)
    elif name in (taken := {file.source_file for file in peers}):
        parts = Path(full_path(path)).parts
        longer = (Path(*parts[-n:]).as_posix() for n in range(2, len(parts) + 1))
        name = next((each for each in longer if each not in taken), full_path(path))
        notes.append(f"Kept as {name}, since the source has another file of this name.")
    if any(file.content_digest == content and file not in peers for file in held):
        notes.append("The source now holds these rows both as healthy and to be scored.")
    row = {
        "source": options.source,
        "source_file": name,
        "is_healthy": options.is_healthy,
        "n_rows": len(telemetry.t_s),
        "started_at": started_at,
        "channels": list(telemetry.channels),
        "source_path": full_path(path),
        "content_digest": content,
    }
    store.insert(TelemetryFiles, pd.DataFrame([row]))
    store_samples(store, options.source, name, options.is_healthy, telemetry)
    return True


def _check_channels(
    telemetry: Telemetry, healthy: list[HeldFile], options: TelemetryOptions, notes: list[str]
) -> None:
    """The detector watches the channels that all healthy files have."""
    if not healthy:
        return
    watched = common_channels(healthy)
    channels = respell(telemetry.channels, watched)
    missing = [name for name in watched if name not in channels]
    extra = [name for name in channels if name not in watched]
    if len(missing) == len(watched):
        raise InputError(
            f"has none of the channels that the healthy telemetry of {options.source} has: "
            f"{', '.join(watched)}."
        )
    # A blank column keeps the later ones in their places, and an absent one does not.
    is_shifted = extra or (watched[-1] in missing and not options.ignore)
    if is_shifted and all(_UNNAMED.fullmatch(name) for name in channels):
        raise InputError(
            f"has {len(channels)} unnamed channels, and the healthy telemetry of "
            f"{options.source} has {len(watched)}. If they do match, --ignore the others."
        )
    if missing:
        outcome = "They are no longer watched" if options.is_healthy else "The others are scored"
        notes.append(f"Lacks channels of the healthy telemetry: {', '.join(missing)}. {outcome}.")
    if extra:
        notes.append(f"Not watched, since healthy telemetry lacks them: {', '.join(extra)}.")


def _retire(store: Store, former: HeldFile, telemetry: Telemetry, notes: list[str]) -> None:
    """Verdicts name rows, so they stand only if the file has merely grown."""
    notes.append("Replaced what was added from this file before.")
    if not former.is_healthy and not (
        is_sound(former.path) and telemetry.starts_with(former.read())
    ):
        reason = "Its file was replaced by other rows."
        if undo_verdicts(store, former.source, former.source_file, reason):
            notes.append("The verdicts on its events were undone, since its rows have changed.")
    delete_file(store, former)


def _remember_choices(store: Store, options: TelemetryOptions) -> None:
    """A flag overrules what was said before about the same channel, the window or the budget."""
    held = store.execute(
        "SELECT window_rows, discrete, continuous, event_budget FROM telemetry_sources "
        "WHERE source = ?",
        [options.source],
    )
    window_rows, discrete, continuous, event_budget = held[0] if held else (None, [], [], None)
    row = {
        "source": options.source,
        "window_rows": options.window_rows or window_rows,
        "event_budget": options.event_budget or event_budget,
        "discrete": sorted({*discrete, *options.discrete} - {*options.continuous}),
        "continuous": sorted({*continuous, *options.continuous} - {*options.discrete}),
    }
    store.delete(TelemetrySources, source=options.source)
    store.insert(TelemetrySources, pd.DataFrame([row]))
