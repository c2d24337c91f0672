"""Which of the files on offer need reading: the home knows the others by their bytes."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from phm_platform.errors import InputError
from phm_platform.pipeline.intake.flights.identity import base_id
from phm_platform.pipeline.intake.flights.reading import Job
from phm_platform.pipeline.intake.receipt import Receipt, clear_rejection, full_path, reject
from phm_platform.warehouse.damage import is_whole
from phm_platform.warehouse.store import Store

_COLUMNS = "content_digest, base_id, source_id, source_file, aircraft_flag, reading_digest"
_KNOWN = f"""
    SELECT known.*, kept.source_path, path, path IN (FROM lost_files)
    FROM (
        SELECT {_COLUMNS}, false AS is_corrected, flight_id FROM flight_sources UNION ALL
        SELECT {_COLUMNS}, reason = 'corrected', kept_flight_id FROM superseded_flights
    ) AS known
    JOIN flight_sources AS kept USING (flight_id)
    LEFT JOIN bookkeeping.files ON key = flight_id AND table_name = 'raw_samples'
    WHERE known.content_digest IN (SELECT unnest(?::VARCHAR[])) ORDER BY is_corrected, flight_id
"""
_NAMES = """
    SELECT base_id FROM (SELECT base_id FROM flight_sources UNION ALL
        SELECT base_id FROM superseded_flights)
    WHERE base_id IN (SELECT unnest(?::VARCHAR[])) GROUP BY ALL
"""


class _Known(NamedTuple):
    """A delivery that the home remembers, and the flight that it is or that stands for it."""

    content_digest: str
    base_id: str
    source_id: str
    source_file: str
    aircraft_flag: str | None
    reading_digest: str
    is_corrected: bool
    flight_id: str
    kept_path: str
    stored_path: str | None
    is_lost: bool


def plan_jobs(
    store: Store,
    contents: Mapping[Path, str | InputError],
    aircraft: str | None,
    reading_digest: str,
    receipt: Receipt,
    notes: dict[str, list[str]],
) -> tuple[list[Job], set[str]]:
    """The files to read, with namesakes together, and those of their names that are new."""
    known = defaultdict(list)
    for row in store.execute(_KNOWN, [[c for c in contents.values() if isinstance(c, str)]]):
        known[row[0]].append(_Known._make(row))
    wanted: dict[str, tuple[Path, list[_Known]]] = {}
    for path, content in contents.items():
        if isinstance(content, InputError):
            reject(receipt, store, path, str(content))
            continue
        name = base_id(path)
        same = [each for each in known[content] if each.base_id == name]
        copies = [each for each in known[content] if aircraft in (None, each.aircraft_flag)]
        if content in wanted or (copies and not same and not _is_lost(store, copies)):
            original = wanted[content][0].name if content in wanted else copies[0].source_file
            notes["copy"].append(f"{path} is a copy of {original}, and adds nothing.")
        elif not same or _needs_reading(store, path, same, aircraft, reading_digest):
            wanted[content] = path, same
            continue
        elif same[0].is_corrected:
            notes["stale"].append(f"{path} holds {same[0].flight_id} as it was before correction.")
        receipt.unchanged.append(path)
    clear_rejection(store, *receipt.unchanged)

    counts = Counter(base_id(path) for path, _ in wanted.values())
    free = counts.keys() - {name for (name,) in store.execute(_NAMES, [list(counts)])}
    jobs = []
    for content, (path, same) in wanted.items():
        name, is_known = base_id(path), bool(same) and not same[0].is_corrected
        source_id = name if name in free and counts[name] == 1 else f"{name}_{content[:6]}"
        source_id = same[0].source_id if is_known else source_id
        flag = aircraft or (same[0].aircraft_flag if same else None)
        jobs.append(Job(path, path.absolute(), content, name, source_id, flag, is_known))
    return sorted(jobs, key=lambda job: job.base_id), free


def _needs_reading(
    store: Store, path: Path, same: list[_Known], aircraft: str | None, reading_digest: str
) -> bool:
    """A file that was corrected is read again only if it is put back over its correction."""
    live = [each for each in same if not each.is_corrected]
    if not live:
        return same[0].kept_path == full_path(path)
    is_current = all(
        each.reading_digest == reading_digest and aircraft in (None, each.aircraft_flag)
        for each in live
    )
    return not is_current or _is_lost(store, live)


def _is_lost(store: Store, deliveries: Iterable[_Known]) -> bool:
    return any(
        each.is_lost or not (each.stored_path and is_whole(f"{store.home.root}/{each.stored_path}"))
        for each in deliveries
    )
