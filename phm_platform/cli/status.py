"""``phm status``."""

from phm_platform.cli.common import HomeOption, counted, print_table, say
from phm_platform.warehouse.home import Home

_LINES_SHOWN = 20


def status(home: HomeOption = None) -> None:
    """Show what the home holds, what is out of date, and what was set aside and why."""
    place = Home.locate(home)
    if not place.working_database.exists():
        say(f"Nothing is in {place.root} yet: use `phm run FOLDER` or `phm demo`.")
        return

    from phm_platform.pipeline.status import set_aside, stage_statuses
    from phm_platform.pipeline.telemetry_reviews import telemetry_warnings
    from phm_platform.pipeline.units import ENGINE, FLIGHT, SOURCE
    from phm_platform.settings import load_settings
    from phm_platform.warehouse.store import Store
    from phm_platform.warehouse.tables.bookkeeping import RejectedFiles

    store = Store(place)
    with store.session():
        stages = stage_statuses(store, load_settings(place.settings_file))
        held = [counted(len(unit.keys(store)), unit.name) for unit in (FLIGHT, ENGINE, SOURCE)]
        problems = [problem.sentence for problem in set_aside(store)]
        rejected = store.read(RejectedFiles)["reason"].tolist()
        warnings = telemetry_warnings(store)

    say(f"{place.root}: {', '.join(held)}\n")
    print_table(
        ["stage", "per", "done", "set aside", "to do"],
        [(s.stage, s.unit, s.n_done, s.n_set_aside or None, s.n_pending or None) for s in stages],
    )
    _print_list("Set aside", problems, "skipped_work")
    _print_list("Rejected files", rejected, "rejected_files")
    _print_list("Warnings", warnings, "telemetry_summaries")
    if any(stage.n_pending for stage in stages):
        say("\nUse `phm run` to bring everything up to date.")
    if place.database.exists():
        say("\nOpen the results read-only from any DuckDB client:")
        say(f"  duckdb.connect({str(place.database)!r}, read_only=True)")


def _print_list(title: str, lines: list[str], table: str) -> None:
    if lines:
        say(f"\n{title}:")
    for line in lines[:_LINES_SHOWN]:
        say(f"  {line}")
    if len(lines) > _LINES_SHOWN:
        say(f"  and {len(lines) - _LINES_SHOWN:,} more, in the table {table}")
