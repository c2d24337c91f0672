"""Bringing a home up to date, and asking how far it has got."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from phm_platform.client.base import Calls, Paths, existing_paths, listed_names
from phm_platform.display import Shown, counted
from phm_platform.errors import PhmError

if TYPE_CHECKING:
    from phm_platform.client.demo import DemoResult
    from phm_platform.client.status import Status
    from phm_platform.pipeline.intake.receipt import Receipt


@dataclass(frozen=True)
class RunResult(Shown):
    """What a run did."""

    has_changed: bool
    """False if everything was up to date already."""
    warnings: list[str]
    """What was set aside, and what a person should know of the results."""
    n_failed: int
    """Tasks that met a fault of the program. The next run tries them again."""
    report: Path | None
    """The report's first page, if this run drew it."""
    receipt: "Receipt | None" = None
    """What became of the recordings that the run was given."""

    def __str__(self) -> str:
        added = f"{self.receipt} " if self.receipt else ""
        if self.n_failed:
            return f"{added}{counted(self.n_failed, 'task')} failed; the next run will try again."
        return added + ("The results are new." if self.has_changed else "Everything is up to date.")


class RunCalls(Calls):
    def run(
        self,
        paths: Paths = (),
        *,
        refit: bool = False,
        scheduler: str | None = None,
        aircraft: str | None = None,
    ) -> RunResult:
        """Add any recordings at `paths`, then bring every table and the report up to date.

        `refit` fits the maps and models again, `scheduler` is the address of a Dask scheduler, and
        `aircraft` replaces the aircraft that the files name.
        """
        from phm_platform.pipeline.runner.homes import hold_home
        from phm_platform.pipeline.runner.stamp import is_stamped

        files = existing_paths(paths)
        with hold_home(self._home, self._progress) as settings:
            if not (files or refit) and is_stamped(self._home, settings):
                return RunResult(False, [], 0, None)
            return self._run(files, refit, scheduler, aircraft)

    def _run(
        self, files: list[Path], refit: bool, scheduler: str | None, aircraft: str | None
    ) -> RunResult:
        from phm_platform.client.status import data_warnings, set_aside
        from phm_platform.pipeline.intake.flights.files import add_flights
        from phm_platform.pipeline.orchestration.launch import update_home
        from phm_platform.pipeline.orchestration.notifications import announce_failure

        home, progress = self._home, self._progress
        with self._writing() as (store, settings):
            receipt = add_flights(home, files, aircraft, progress, scheduler) if files else None
            if receipt:
                progress.added(receipt)
            try:
                has_changed = update_home(
                    home, progress, refit=refit, scheduler=scheduler, store=store
                )
            except PhmError as error:
                announce_failure(home, settings, str(error))
                raise
            with store.session():
                problems = set_aside(store)
                warnings = [each.sentence for each in problems] + data_warnings(store, settings)
        n_failed = sum(len(each.keys) for each in problems if each.status == "failed")
        report = home.report / "index.html" if has_changed and settings.report.after_run else None
        return RunResult(has_changed, warnings if has_changed else [], n_failed, report, receipt)

    def status(self) -> "Status":
        """What the home holds, what is out of date, and what was set aside and why."""
        from phm_platform.client.status import read_status

        return read_status(self._existing_store(), self._settings())

    def report(self, flights: str | Iterable[str] = ()) -> Path:
        """Write the report, and return its first page. The `flights` get a page from now on."""
        from phm_platform.pipeline.stages.publication import report_options
        from phm_platform.report.site import write_report

        written = write_report(self._home, report_options(self._settings()), listed_names(flights))
        self._progress.note(f"{written.n_drawn:,} of {counted(written.n_pages, 'page')} redrawn.")
        return written.index

    def demo(self, *, flights: int = 120, seed: int = 0) -> "DemoResult":
        """Simulate a fleet with planted faults in this home, run, and compare found with planted.

        `flights` counts those of each aircraft. A home that holds other data is refused.
        """
        from phm_platform.client.demo import add_demo, compare_demo
        from phm_platform.simulate.flights import Fleet

        fleet = Fleet(n_flights=flights, seed=seed)
        with self._writing() as (store, _):
            add_demo(store, fleet, self._progress)
            run = self.run()
        return compare_demo(self._home, fleet, run)
