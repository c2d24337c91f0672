"""The stages that follow all others."""

from collections.abc import Sequence

from phm_platform.pipeline.runner.stage import Result, Stage, Work, fleet_stage
from phm_platform.pipeline.runner.units import WHOLE_FLEET
from phm_platform.pipeline.stages.alerts import alerts_stage
from phm_platform.report.selection import Options
from phm_platform.report.site import is_written, write_report
from phm_platform.settings import Settings, load_settings
from phm_platform.warehouse.copies import is_published
from phm_platform.warehouse.declaration import PrivateTable
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.ledger import read_entries
from phm_platform.warehouse.publishing import publish
from phm_platform.warehouse.schema import held_tables


def closing_stages(computing: Sequence[Stage]) -> tuple[Stage, ...]:
    computed = {table for stage in computing for table in stage.writes}
    supplied = [t for t in held_tables() if t not in computed and not issubclass(t, PrivateTable)]
    alerts = alerts_stage(computing)

    @fleet_stage(uses=[*computing, alerts, *supplied], is_intact=is_published)
    def published_database(work: Work) -> Result:
        """`phm.duckdb`: a consistent copy of every result, for any DuckDB client."""
        former = read_entries(work.store, "published_database").get(WHOLE_FLEET)
        publish(work.store, afresh=not (former and former.fingerprint))  # as a repair asks
        return Result()

    @fleet_stage(needs=[published_database], settings=lambda s: s.report, is_intact=_has_report)
    def report(work: Work) -> Result:
        """`report/index.html`: the pages whose data changed, redrawn from `phm.duckdb`."""
        if work.settings.report.after_run:
            write_report(work.store.home, report_options(work.settings))
        return Result()

    return alerts, published_database, report


def report_options(settings: Settings) -> Options:
    report = settings.report
    return Options(report.max_flight_pages, report.attention_cycles, report.units)


def _has_report(home: Home) -> bool:
    return is_written(home) or not load_settings(home.settings_file).report.after_run
