"""Verifying a home, and mending what can be mended."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import duckdb

from phm_platform.display import Shown, counted
from phm_platform.errors import PhmError
from phm_platform.pipeline.intake.flights.files import add_flights
from phm_platform.pipeline.intake.flights.reading import digest_or_error
from phm_platform.pipeline.intake.upkeep import Loss, describe_losses, identify, record_losses
from phm_platform.pipeline.runner.compute import open_compute
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.settings import Settings
from phm_platform.settings.operations import ComputeSettings
from phm_platform.warehouse import Home, open_published
from phm_platform.warehouse.copies import is_published, list_copies
from phm_platform.warehouse.damage import is_sound
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.ledger import reopen
from phm_platform.warehouse.quoting import identifier
from phm_platform.warehouse.store import Store

_ORIGINS = """
    SELECT flight_id, source_path, content_digest, 0 AS preference FROM flight_sources UNION ALL
    SELECT kept_flight_id, source_path, content_digest, 1 FROM superseded_flights
    WHERE reason = 'duplicate'
"""


@dataclass(frozen=True)
class CheckResult(Shown):
    """What a check found, after any repair."""

    n_files: int
    problems: list[str]
    """What is lost or damaged, each with its remedy."""
    lost_flights: list[str]
    """The flights whose recording must be added again."""
    notes: list[str]
    repairs: list[str] = field(default_factory=list)

    @property
    def is_sound(self) -> bool:
        """Whether nothing is lost or damaged."""
        return not self.problems

    def __str__(self) -> str:
        found = "all is sound." if self.is_sound else f"{counted(len(self.problems), 'problem')}."
        return f"Checked the store and {counted(self.n_files, 'file')}: {found}"


def check_home(store: Store, settings: Settings) -> CheckResult:
    """Change nothing, and say what is wrong."""
    losses, n_files = _verify_files(store, settings)
    problems = describe_losses(losses, most=None)
    if not _is_readable(store.home):
        problems.append("phm.duckdb is lost, moved or written to: `phm check --repair` mends it.")
    notes = []
    if strays := _strays(store):
        notes.append(
            f"The store does not list {counted(len(strays), 'file')}, such as {strays[0]}: left by "
            "a killed run, or newer than a restored database. Recordings among them are kept; if "
            "a flight is missing, add it again."
        )
    return CheckResult(n_files, problems, _lost_flights(losses), notes)


def repair_home(
    store: Store, settings: Settings, offered: Sequence[Path], progress: Progress
) -> CheckResult:
    """Take lost recordings again, recompute lost results, publish afresh, and check."""
    from phm_platform.pipeline.orchestration.launch import update_home

    before, _ = _verify_files(store, settings)
    record_losses(store, before, all_stages())
    if lost := _lost_flights(before):
        for paths in filter(None, (_originals(store, lost), offered)):
            progress.added(add_flights(store.home, paths, progress=progress))
    computed = {layout_of(table).name for stage in all_stages() for table in stage.writes}
    store.supersede([path for path in _strays(store) if Path(path).parts[2] in computed])
    reopen(store, [""], "published_database")
    update_home(store.home, progress)

    result = check_home(store, settings)
    repairs = []
    if remade := sorted({loss.key for loss in before if not loss.source_file}):
        repairs.append(f"Computed again the samples of {', '.join(remade)}.")
    if recovered := sorted(set(lost).difference(result.lost_flights)):
        repairs.append(f"Took again the recording of {', '.join(recovered)}.")
    return replace(result, repairs=repairs)


def _verify_files(store: Store, settings: Settings) -> tuple[list[Loss], int]:
    with store.session() as db:
        _read_every_table(db)
        paths = [path for (path,) in store.execute("SELECT path FROM bookkeeping.files")]
    with open_compute(ComputeSettings(workers=settings.compute.workers)) as compute:
        verdicts = list(compute.map(is_sound, (store.home.root / path for path in paths)))
    bad = [path for path, is_good in zip(paths, verdicts, strict=True) if not is_good]
    return identify(store, bad), len(paths)


def _read_every_table(db: duckdb.DuckDBPyConnection) -> None:
    """DuckDB verifies each block that it reads."""
    query = (
        "SELECT schema_name, table_name FROM duckdb_tables() "
        "WHERE database_name = current_database()"
    )
    for names in db.execute(query).fetchall():
        db.execute(f"SELECT sum(hash(t)) FROM {'.'.join(map(identifier, names))} AS t").fetchall()


def _is_readable(home: Home) -> bool:
    """True too of a home that has never been run."""
    if not (list_copies(home) or home.database.is_symlink()):
        return True
    try:
        with open_published(home) as db:
            _read_every_table(db)
    except (PhmError, duckdb.Error):
        return False
    return is_published(home)


def _strays(store: Store) -> list[str]:
    home = store.home
    query = "SELECT path FROM bookkeeping.files UNION SELECT path FROM bookkeeping.superseded_files"
    known = {path for (path,) in store.execute(query)}
    found = (path.relative_to(home.root).as_posix() for path in home.sample_files.glob("*/*/*"))
    return sorted(set(found) - known)


def _lost_flights(losses: list[Loss]) -> list[str]:
    return [loss.key for loss in losses if loss.table_name == "raw_samples"]


def _originals(store: Store, flight_ids: list[str]) -> list[Path]:
    """For each flight, a file that delivered it and is still where and as it was."""
    origins = defaultdict(list)
    query = f"FROM ({_ORIGINS}) WHERE flight_id IN (SELECT unnest(?)) ORDER BY preference"
    for flight_id, path, content, _ in store.execute(query, [flight_ids]):
        origins[flight_id].append((Path(path), content))
    found = (
        next((path for path, content in each if digest_or_error(path) == content), None)
        for each in origins.values()
    )
    return sorted({path for path in found if path})
