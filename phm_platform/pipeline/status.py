"""How far each stage has got, and what it set aside."""

from collections import Counter
from dataclasses import dataclass

from phm_platform.pipeline.graph import all_stages
from phm_platform.pipeline.planning import Plan
from phm_platform.settings import Settings
from phm_platform.warehouse.store import Store

_KEYS_SHOWN = 3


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
        shown = ", ".join(self.keys[:_KEYS_SHOWN])
        if len(self.keys) > _KEYS_SHOWN:
            shown += f" and {len(self.keys) - _KEYS_SHOWN:,} more"
        return f"{self.stage} {self.status}{f' for {shown}' if shown else ''}: {self.reason}"


def stage_statuses(store: Store, settings: Settings) -> list[StageStatus]:
    """The stages that have any work, in order."""
    statuses = []
    with store.session():
        plan = Plan(store, settings)
        for stage in all_stages():
            backlog, entries = plan.backlog(stage), plan.entries(stage)
            is_done = Counter(entries[k].status == "done" for k in backlog.keys - backlog.pending)
            counts = is_done[True], is_done[False], len(backlog.pending)
            if backlog.keys:
                statuses.append(StageStatus(stage.name, stage.unit.name, *counts))
    return statuses


def set_aside(store: Store) -> list[SetAside]:
    """The causes alone: work that was merely blocked by one of these is left out."""
    query = (
        "SELECT stage, status, reason, list(key ORDER BY key) FROM bookkeeping.ledger "
        "WHERE status IN ('skipped', 'failed') GROUP BY ALL ORDER BY ALL"
    )
    return [SetAside(*row) for row in store.execute(query)]
