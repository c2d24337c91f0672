"""``phm status``."""

from phm_platform.cli.common import HomeOption, open_client, print_frame, say
from phm_platform.warehouse.home import Home

_LINES_SHOWN = 20


def status(home: HomeOption = None) -> None:
    """Show what the home holds, what is out of date, and what was set aside and why."""
    place = Home.locate(home)
    if not (place.working_database.exists() or place.database.exists()):
        say(f"Nothing is in {place.root} yet: use `phm run FOLDER` or `phm demo`.")
        return

    found = open_client(home).status()
    say(f"{place.root}: {found}\n")
    counts = found.stages.query("n_set_aside > 0 or n_pending > 0").astype(object)
    counts[["n_set_aside", "n_pending"]] = counts[["n_set_aside", "n_pending"]].replace(0, None)
    if len(counts):
        print_frame(["step", "per", "done", "set aside", "to do"], counts)
    if n_current := len(found.stages) - len(counts):
        say(f"{'The other' if len(counts) else 'All'} {n_current} steps are up to date.")
    _print_list("Set aside", found.set_aside, "skipped_work")
    _print_list("Rejected files", found.rejected_files, "rejected_files")
    _print_list("Warnings", found.warnings, "telemetry_summaries")
    if not found.is_current:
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
