"""Adding flight recordings: each is cut into flights, whose channels are stored as recorded."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from phm_platform.errors import InputError, UsageError
from phm_platform.pipeline.intake.flights.identity import (
    Traits,
    base_id,
    choose_id,
    digest_channels,
)
from phm_platform.pipeline.intake.receipt import (
    Receipt,
    clear_rejection,
    content_digest,
    full_path,
    printable,
)
from phm_platform.pipeline.intake.withdrawal import withdraw_flights
from phm_platform.pipeline.records.raw_files import write_channels
from phm_platform.pipeline.records.recordings import cut_into_flights
from phm_platform.pipeline.runner.compute import Compute, batches, open_compute
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.outcomes import MACHINE_FAULTS
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.units import safe_name
from phm_platform.readers import ReadOptions, Recording, find_sources, map_channels, read_recordings
from phm_platform.settings.operations import ComputeSettings
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.files import StoredFile
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights.recordings import Flights, FlightSources

_FILES_PER_TRANSACTION = 64


@dataclass(frozen=True)
class _Job:
    path: Path
    content_digest: str
    aircraft_flag: str | None
    namesakes: list[tuple[str, Traits]]
    is_contested: bool


@dataclass
class _Reading:
    """What one file gave: rows and files that are not listed yet, or a reason for refusing it."""

    path: Path
    source_id: str = ""
    flights: list[dict[str, Any]] = field(default_factory=list)
    sources: list[dict[str, Any]] = field(default_factory=list)
    files: list[tuple[str, str, StoredFile]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    refusal: str | None = None


def add_flights(
    home: Home,
    paths: Sequence[Path],
    aircraft: str | None = None,
    progress: Progress | None = None,
) -> Receipt:
    """Add the recordings at `paths`, files or folders. One that is already there is left alone."""
    progress = progress or Progress()
    receipt = Receipt()
    noted: list[tuple[Path, list[str]]] = []
    # Users' files are read on this machine: a cluster's workers may not see them.
    with (
        open_home(home, progress) as (store, settings),
        open_compute(ComputeSettings(workers=settings.compute.workers)) as compute,
    ):
        own = (home.store, home.copies, home.dagster, home.report, home.settings_file)
        found = [
            path
            for path in find_sources(paths, settings.input)
            if not any(map(path.resolve().is_relative_to, own))
        ]
        if not found:
            raise UsageError(f"There is no file to add in {', '.join(map(str, paths))}.")
        jobs = _plan(store, compute, found, aircraft, digest(settings.input), receipt)
        with progress.step("reading files", len(jobs)) as advance:
            readings = compute.suited_to(len(jobs)).map(partial(_read, home, settings.input), jobs)
            for batch in batches((advance() or r for r in readings), _FILES_PER_TRANSACTION):
                noted += [(taken.path, taken.notes) for taken in _commit(store, batch, receipt)]
    receipt.notes += _grouped_notes(noted)
    return receipt


def _plan(
    store: Store,
    compute: Compute,
    paths: list[Path],
    aircraft: str | None,
    reading_digest: str,
    receipt: Receipt,
) -> list[_Job]:
    """Leave out the files that the home holds, and tell the others what their names meet."""
    held = store.read(FlightSources).drop_duplicates("source_id")
    held = held.astype(object).where(held.notna(), None)
    by_content, by_name = defaultdict(list), defaultdict(list)
    for source in held.itertuples():
        by_content[source.content_digest].append(source)
        by_name[source.base_id].append((source.source_id, _traits_of(source)))

    new: dict[str, tuple[Path, str | None]] = {}
    for path, content in zip(paths, compute.map(_digest_or_error, paths), strict=True):
        if isinstance(content, InputError):
            receipt.reject(store, path, str(content))
            continue
        same = next((s for s in by_content[content] if s.base_id == base_id(path)), None)
        flag = aircraft or (same.aircraft_flag if same else None)
        copies = [s.source_file for s in by_content[content] if aircraft in (None, s.aircraft_flag)]
        copies += [new[content][0].name] if content in new else []
        if same and (same.aircraft_flag, same.reading_digest) == (flag, reading_digest):
            receipt.unchanged.append(path)
        elif (copies and not same) or content in new:
            receipt.unchanged.append(path)
            receipt.notes.append(f"{path} is a copy of {copies[0]}, and adds nothing.")
        else:
            new[content] = path, flag
    clear_rejection(store, *receipt.unchanged)
    names = Counter(base_id(path) for path, _ in new.values())
    return [
        _Job(path, content, flag, by_name[base_id(path)], names[base_id(path)] > 1)
        for content, (path, flag) in new.items()
    ]


def _digest_or_error(path: Path) -> str | InputError:
    try:
        return content_digest(path)
    except InputError as error:
        return error


def _traits_of(source: Any) -> Traits:
    return Traits(
        source.source_path,
        source.content_digest,
        source.aircraft_flag or source.recorded_aircraft,
        source.recorded_start,
        frozenset(source.channel_digests),
    )


def _read(home: Home, options: ReadOptions, job: _Job) -> _Reading:
    try:
        return _store_recordings(home, options, job, read_recordings(job.path, options))
    except InputError as error:
        return _Reading(job.path, refusal=str(error))
    except MACHINE_FAULTS:
        raise
    except Exception as error:
        return _Reading(job.path, refusal=f"{job.path.name}: cannot be read: {error!r}.")


def _store_recordings(
    home: Home, options: ReadOptions, job: _Job, recordings: list[Recording]
) -> _Reading:
    first = recordings[0]
    traits = Traits(
        full_path(job.path),
        job.content_digest,
        job.aircraft_flag or first.aircraft_id,
        first.started_at,
        digest_channels(recordings),
    )
    source_id = choose_id(base_id(job.path), traits, job.namesakes, is_contested=job.is_contested)
    name = Path(traits.path).name if job.path.is_dir() else printable(job.path.name)
    source = {
        "source_id": source_id,
        "base_id": base_id(job.path),
        "source_file": name,
        "source_path": traits.path,
        "content_digest": job.content_digest,
        "reading_digest": digest(options),
        "aircraft_flag": job.aircraft_flag,
        "recorded_aircraft": first.aircraft_id,
        "recorded_start": first.started_at,
        "channel_digests": sorted(traits.channel_digests),
    }
    reading = _Reading(job.path, source_id)
    for recording_id, recording in _named(source_id, recordings):
        reading.notes += [*recording.notes, *map_channels(recording.channels, options).notes]
        flights = cut_into_flights(recording.channels, options)
        for number, flight in enumerate(flights, start=1):
            flight_id = recording_id if len(flights) == 1 else f"{recording_id}_f{number:02d}"
            start = recording.started_at
            reading.flights.append(
                {
                    "flight_id": flight_id,
                    "aircraft_id": job.aircraft_flag or recording.aircraft_id or recording_id,
                    "source_file": name,
                    "started_at": start and start + timedelta(seconds=flight.offset_s),
                    "duration_s": flight.duration_s,
                    "kind": flight.kind,
                    "offset_s": flight.offset_s,
                }
            )
            reading.sources.append({"flight_id": flight_id, **source})
            reading.files.append(
                (flight_id, name, write_channels(home, flight_id, flight.channels, options))
            )
    return reading


def _named(source_id: str, recordings: list[Recording]) -> Iterator[tuple[str, Recording]]:
    """The members of an archive are told apart by their names, and failing that by their order."""
    names = [safe_name(recording.name) for recording in recordings]
    if len(set(names)) < len(names):
        names = [f"{name}_{number}" for number, name in enumerate(names, start=1)]
    for name, recording in zip(names, recordings, strict=True):
        yield (source_id if len(names) == 1 else safe_name(f"{source_id}_{name}")), recording


def _commit(store: Store, batch: list[_Reading], receipt: Receipt) -> list[_Reading]:
    """Store the readings that can be accepted, and return them."""
    with store.session():
        owners = dict(store.execute("SELECT flight_id, source_id FROM flight_sources"))
        accepted, replaced = [], []
        for reading in batch:
            ids = [flight["flight_id"] for flight in reading.flights]
            if taken := [i for i in ids if owners.get(i, reading.source_id) != reading.source_id]:
                reading.refusal = f"{reading.path.name}: the id {taken[0]} is taken; rename it."
            if reading.refusal:
                receipt.reject(store, reading.path, reading.refusal)
                continue
            if former := [i for i, owner in owners.items() if owner == reading.source_id]:
                replaced += former
                receipt.notes.append(f"{reading.path.name} replaces {', '.join(sorted(former))}.")
            owners |= dict.fromkeys(ids, reading.source_id)
            accepted.append(reading)
        with store.transaction():
            withdraw_flights(store, replaced)
            clear_rejection(store, *(reading.path for reading in accepted))
            store.insert(Flights, pd.DataFrame([row for r in accepted for row in r.flights]))
            store.insert(FlightSources, pd.DataFrame([row for r in accepted for row in r.sources]))
            store.list_files([file for reading in accepted for file in reading.files])
    receipt.added += [reading.path for reading in accepted]
    return accepted


def _grouped_notes(noted: list[tuple[Path, list[str]]]) -> list[str]:
    """Each remark once, however many files it concerns and whatever its figures."""
    by_wording: dict[str, list[tuple[Path, str]]] = defaultdict(list)
    for path, notes in noted:
        for note in dict.fromkeys(notes):
            by_wording[re.sub(r"(?<= )\d[\d.,]*", "", note)].append((path, note))
    return [
        f"{printable(path.name)}: {note}"
        + (f" (And {len(others):,} more like it.)" if others else "")
        for (path, note), *others in by_wording.values()
    ]
