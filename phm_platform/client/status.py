"""How far each stage has got, and what it set aside."""

from dataclasses import dataclass, fields

import pandas as pd

from phm_platform.display import Shown, counted
from phm_platform.pipeline.intake.upkeep import describe_losses, find_losses
from phm_platform.pipeline.records.telemetry_reviews import telemetry_warnings
from phm_platform.pipeline.records.variables import snapshot_warnings
from phm_platform.pipeline.runner.planning import Plan
from phm_platform.pipeline.runner.units import ENGINE, FLIGHT, SOURCE
from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.report.crack_warnings import crack_warnings
from phm_platform.report.wording import first_few
from phm_platform.settings import Settings
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.bookkeeping import RejectedFiles

_NOT_YET = {"fusion_model": "No engine alarms yet", "life_model": "No remaining life yet"}


@dataclass(frozen=True)
class Status(Shown):
    """What a home holds, and how far its results have got."""

    n_flights: int
    n_engines: int
    n_sources: int
    stages: pd.DataFrame
    """For each stage with any work: `stage`, `unit`, `n_done`, `n_set_aside` and `n_pending`."""
    set_aside: list[str]
    rejected_files: list[str]
    warnings: list[str]
    n_lost_files: int = 0

    @property
    def is_current(self) -> bool:
        """Whether a run would have nothing to do, and no stored file is lost."""
        return not (self.n_lost_files or self.stages["n_pending"].any())

    def __str__(self) -> str:
        held = {"flight": self.n_flights, "engine": self.n_engines, "source": self.n_sources}
        return ", ".join(counted(number, noun) for noun, number in held.items())


@dataclass(frozen=True)
class StageStatus:
    stage: str
    unit: str
    n_done: int
    n_set_aside: int
    n_pending: int


@dataclass(frozen=True)
class SetAside:
    """The keys that one stage set aside for one reason."""

    stage: str
    status: str
    reason: str
    keys: list[str]

    @property
    def sentence(self) -> str:
        if self.status == "skipped" and self.stage in _NOT_YET:
            return f"{_NOT_YET[self.stage]}: {self.reason}"
        shown = first_few(self.keys)
        return f"{self.stage} {self.status}{f' for {shown}' if shown else ''}: {self.reason}"


def read_status(store: Store, settings: Settings) -> Status:
    with store.session():
        columns = [field.name for field in fields(StageStatus)]
        losses = find_losses(store)
        return Status(
            len(FLIGHT.keys(store)),
            len(ENGINE.keys(store)),
            len(SOURCE.keys(store)),
            pd.DataFrame(stage_statuses(store, settings), columns=columns),
            [problem.sentence for problem in set_aside(store)],
            store.read(RejectedFiles)["reason"].tolist(),
            describe_losses(losses) + data_warnings(store, settings),
            len(losses),
        )


def data_warnings(store: Store, settings: Settings) -> list[str]:
    """What a person should know of the results."""
    warnings = [*snapshot_warnings(store), *telemetry_warnings(store), *crack_warnings(store)]
    recorded = {engine for (engine,) in store.execute("SELECT engine_id FROM engine_totals")}
    if unknown := sorted({each.engine for each in settings.opening_balances} - recorded):
        warnings.append(
            f"The opening balance of {first_few(unknown)} is not used: no recorded flight has an "
            "engine of that name."
        )
    return warnings


def stage_statuses(store: Store, settings: Settings) -> list[StageStatus]:
    """The stages that have any work, in order."""
    statuses = []
    with store.session():
        plan = Plan(store, settings)
        for stage in all_stages():
            backlog = plan.backlog(stage)
            current = backlog.digests.keys() - backlog.pending
            n_set_aside = len(current & plan.set_aside(stage))
            counts = len(current) - n_set_aside, n_set_aside, len(backlog.pending)
            if backlog.digests:
                statuses.append(StageStatus(stage.name, stage.unit.name, *counts))
    return statuses


def set_aside(store: Store) -> list[SetAside]:
    """The causes alone: work that was merely blocked by one of these is left out."""
    query = (
        "SELECT stage, status, reason, list(key ORDER BY key) FROM bookkeeping.ledger "
        "WHERE status IN ('skipped', 'failed') GROUP BY ALL ORDER BY ALL"
    )
    return [SetAside(*row) for row in store.execute(query)]
