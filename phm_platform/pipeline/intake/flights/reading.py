"""Reading one file into deliveries, whose channels are stored as recorded. Workers do this."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from phm_platform.errors import InputError
from phm_platform.pipeline.intake.flights.deliveries import Delivery
from phm_platform.pipeline.intake.flights.likeness import Trace
from phm_platform.pipeline.intake.receipt import content_digest, full_path, printable
from phm_platform.pipeline.records.raw_files import write_channels
from phm_platform.pipeline.records.recordings import cut_into_flights
from phm_platform.pipeline.runner.outcomes import MACHINE_FAULTS
from phm_platform.pipeline.runner.units import safe_name
from phm_platform.readers import ReadOptions, Recording, map_channels, read_recordings
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.home import Home


@dataclass(frozen=True)
class Job:
    path: Path
    """As the user gave it."""
    location: Path
    """The same from any folder."""
    content_digest: str
    base_id: str
    source_id: str
    aircraft_flag: str | None
    is_known: bool
    """Whether the home has it already, and reads it anew."""


@dataclass
class Reading:
    """What one file gave: flights whose files are not listed yet, or a reason for refusing it."""

    job: Job
    flights: list[Delivery] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    refusal: str | None = None


def read_job(home: Home, options: ReadOptions, job: Job) -> Reading:
    try:
        return _store_recordings(home, options, job, read_recordings(job.location, options))
    except InputError as error:
        return Reading(job, refusal=str(error))
    except MACHINE_FAULTS:
        raise
    except Exception as error:
        return Reading(job, refusal=f"{job.path.name}: cannot be read: {error!r}.")


def read_if_seen(home: Home, options: ReadOptions, job: Job) -> Reading | None:
    """`read_job` on a cluster's worker; None if it does not see the home and the same file."""
    is_seen = home.store.is_dir() and digest_or_error(job.location) == job.content_digest
    return read_job(home, options, job) if is_seen else None


def digest_or_error(path: Path) -> str | InputError:
    try:
        return content_digest(path)
    except InputError as error:
        return error


def _store_recordings(
    home: Home, options: ReadOptions, job: Job, recordings: list[Recording]
) -> Reading:
    reading, path = Reading(job), full_path(job.location)
    for recording_id, made_up_aircraft, recording in _named(job.source_id, recordings):
        mapping = map_channels(recording.channels, options)
        reading.notes += [*recording.notes, *mapping.notes]
        flights, start = cut_into_flights(recording.channels, mapping), recording.started_at
        for number, flight in enumerate(flights, start=1):
            flight_id = recording_id if len(flights) == 1 else f"{recording_id}_f{number:02d}"
            own = mapping if len(flights) == 1 else map_channels(flight.channels, options)
            delivery = Delivery(
                flight_id=flight_id,
                aircraft_id=job.aircraft_flag or recording.aircraft_id or made_up_aircraft,
                source_file=Path(path).name if job.location.is_dir() else printable(job.path.name),
                started_at=start and start + timedelta(seconds=flight.offset_s),
                duration_s=flight.duration_s,
                kind=flight.kind,
                offset_s=flight.offset_s,
                source_id=job.source_id,
                base_id=job.base_id,
                source_path=path,
                content_digest=job.content_digest,
                reading_digest=digest(options),
                aircraft_flag=job.aircraft_flag,
                recorded_aircraft=recording.aircraft_id,
                recorded_start=start,
                file=write_channels(home, flight_id, flight.channels, options, own),
            )
            delivery.describe(Trace(flight.channels, own))
            reading.flights.append(delivery)
    return reading


def _named(source_id: str, recordings: list[Recording]) -> Iterator[tuple[str, str, Recording]]:
    """Each recording's id, and the aircraft that it has if it names none.

    The members of an archive are told apart by their names, and failing that by their order. The
    power-ups of one download are numbered, and share their aircraft.
    """
    stems = [r.name.removesuffix(f"-{r.power_up}") if r.power_up else r.name for r in recordings]
    members = list(zip(map(safe_name, stems), (r.power_up for r in recordings), strict=True))
    if len(set(members)) < len(members):
        members = [(f"{name}_{n}", power_up) for n, (name, power_up) in enumerate(members, start=1)]
    is_archive = len({name for name, _ in members}) > 1
    for (name, power_up), recording in zip(members, recordings, strict=True):
        member_id = safe_name(f"{source_id}_{name}") if is_archive else source_id
        ending = f"_p{power_up:02d}" if power_up and len(members) > 1 else ""
        yield member_id + ending, member_id, recording
