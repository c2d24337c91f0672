"""Adding flight recordings: each is cut into flights, and each flight is kept once."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from phm_platform.errors import PhmError, UsageError
from phm_platform.pipeline.intake.flights.deliveries import Delivery
from phm_platform.pipeline.intake.flights.earlier import compare_earlier_flights
from phm_platform.pipeline.intake.flights.naming import name_flights
from phm_platform.pipeline.intake.flights.reading import (
    Job,
    Reading,
    digest_or_error,
    read_if_seen,
    read_job,
)
from phm_platform.pipeline.intake.flights.remarks import fleet_notes, summarise
from phm_platform.pipeline.intake.flights.roster import Roster
from phm_platform.pipeline.intake.flights.triage import plan_jobs
from phm_platform.pipeline.intake.receipt import Receipt, clear_rejection, printable, reject
from phm_platform.pipeline.records.installations import infer_serials
from phm_platform.pipeline.records.positions import pin_events
from phm_platform.pipeline.runner.compute import Compute, batches, open_compute, with_scheduler
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.readers import ReadOptions, find_sources
from phm_platform.settings import Settings
from phm_platform.settings.operations import ComputeSettings
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.ledger import reopen
from phm_platform.warehouse.store import Store

_FILES_PER_TRANSACTION = 128


def add_flights(
    home: Home,
    paths: Sequence[Path],
    aircraft: str | None = None,
    progress: Progress | None = None,
    scheduler: str | None = None,
) -> Receipt:
    """Add the recordings at `paths`, files or folders. One that is already there is left alone."""
    progress, receipt = progress or Progress(), Receipt()
    notes: dict[str, list[str]] = defaultdict(list)
    on_reading: dict[str, list[str]] = defaultdict(list)
    with (
        open_home(home, progress) as (store, settings),
        open_compute(ComputeSettings(workers=settings.compute.workers)) as compute,
    ):
        found = _find(home, paths, settings.input)
        contents = dict(zip(found, compute.map(digest_or_error, found), strict=True))
        with store.session():
            pin_events(store)
            receipt.notes += compare_earlier_flights(store, settings.input)
            jobs, free = plan_jobs(
                store, contents, aircraft, digest(settings.input), receipt, notes
            )
        arrivals = {j.content_digest: _changed_at(j.path) for j in jobs if not j.is_known}
        n_namesakes, added = Counter(job.base_id for job in jobs), []
        with progress.step("reading files", len(jobs)) as advance:
            readings = _read_all(home, settings, compute, scheduler, jobs, notes)
            for batch in batches((advance() or r for r in readings), _FILES_PER_TRANSACTION):
                here = Counter(reading.job.base_id for reading in batch)
                names = {name for name in here if name in free and here[name] == n_namesakes[name]}
                with store.transaction():
                    roster = _offer(store, settings.input, batch, arrivals)
                    name_flights(store, roster, names)
                    roster.save()
                    added += _acknowledge(store, roster, batch, receipt, on_reading)
                for kind, sentences in roster.notes.items():
                    notes[kind] += sentences
        receipt.notes += summarise(notes) + summarise(on_reading, most=1)
        if added:
            with store.session():
                receipt.notes += infer_serials(store) + fleet_notes(store, added)
    return receipt


def _find(home: Home, paths: Sequence[Path], options: ReadOptions) -> list[Path]:
    own = (home.store, home.copies, home.dagster, home.report, home.settings_file)
    found = [
        path
        for path in find_sources(paths, options)
        if not any(map(path.resolve().is_relative_to, own))
    ]
    if not found:
        raise UsageError(f"There is no file to add in {', '.join(map(str, paths))}.")
    return found


def _changed_at(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except OSError:  # reading will report it
        return 0


def _read_all(
    home: Home,
    settings: Settings,
    here: Compute,
    scheduler: str | None,
    jobs: list[Job],
    notes: dict[str, list[str]],
) -> Iterator[Reading]:
    """On the cluster if there is one. What its workers cannot reach is read on this machine."""
    read = partial(read_job, home, settings.input)
    address = with_scheduler(settings.compute, scheduler).scheduler
    with ExitStack() as stack:
        cluster = None
        if address and len(jobs) > 1:
            try:
                cluster = stack.enter_context(open_compute(ComputeSettings(scheduler=address)))
            except (PhmError, OSError) as error:
                notes["cluster"].append(f"{error} The files were read on this machine.")
        if cluster is None:
            yield from here.suited_to(len(jobs)).map(read, jobs)
            return
        remote = cluster.suited_to(len(jobs)).map(partial(read_if_seen, home, settings.input), jobs)
        for batch in batches(zip(jobs, remote, strict=True), _FILES_PER_TRANSACTION):
            unseen = [job for job, reading in batch if reading is None]
            notes["unseen"] += [f"Dask's workers do not see {job.path}." for job in unseen]
            local = here.map(read, unseen)
            yield from (reading or next(local) for _, reading in batch)


def _offer(
    store: Store, options: ReadOptions, batch: list[Reading], arrivals: Mapping[str, int]
) -> Roster:
    roster = Roster(store, options, [f for reading in batch for f in reading.flights], arrivals)
    for reading in sorted(batch, key=lambda reading: not reading.job.is_known):
        if reading.job.is_known and reading.flights:
            _offer_anew(roster, reading)
        else:
            for flight in reading.flights:
                roster.offer(flight, is_fresh=True)
    return roster


def _offer_anew(roster: Roster, reading: Reading) -> None:
    """A file that is read again replaces all that it gave before, however it is now cut."""
    former = roster.retract(reading.job.content_digest, reading.job.base_id)
    if len(former) == len(reading.flights):
        for new, old in zip(reading.flights, former, strict=True):
            roster.take_over(new, old)
    spares = []
    for old in former:
        nearest = min(reading.flights, key=lambda new: abs(new.offset_s - old.offset_s))
        heir = next((new for new, was in roster.successors.items() if was is old), nearest)
        heir.superseded += [each for each in old.superseded if not each.file]
        spares += [each for each in old.superseded if each.file]
    for flight in reading.flights:
        roster.offer(flight)
    roster.offer_again(spares)
    if former:
        ids = ", ".join(each.flight_id for each in former)
        roster.notes["anew"].append(f"{former[0].source_file} is read anew, and replaces {ids}.")


def _acknowledge(
    store: Store,
    roster: Roster,
    batch: list[Reading],
    receipt: Receipt,
    notes: dict[str, list[str]],
) -> list[Delivery]:
    """Tell what became of each file, and return the flights that were added."""
    kept = set(roster.kept)
    for reading in batch:
        path = reading.job.path
        if reading.refusal:
            reject(receipt, store, path, reading.refusal)
        elif kept.isdisjoint(reading.flights):
            receipt.unchanged.append(path)
        else:
            receipt.added.append(path)
            for note in dict.fromkeys(reading.notes):
                wording = re.sub(r"(?<= )\d[\d.,]*", "", note)
                notes[wording].append(f"{printable(path.name)}: {note}")
    clear_rejection(store, *(reading.job.path for reading in batch if not reading.refusal))
    # A lost recording that comes back has the same rows, so nothing else would redo its work.
    reopen(store, [each.flight_id for each in roster.successors])
    return [flight for reading in batch for flight in reading.flights if flight in kept]
