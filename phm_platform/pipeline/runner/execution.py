"""Bringing one stage up to date: batch by batch, compute, validate, then replace atomically."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from phm_platform.errors import PhmError
from phm_platform.pipeline.runner.compute import batches
from phm_platform.pipeline.runner.outcomes import Outcome, carry_out, failure
from phm_platform.pipeline.runner.planning import Plan
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Result, Stage, Task, Work
from phm_platform.pipeline.runner.units import FLEET, WHOLE_FLEET
from phm_platform.warehouse import ledger
from phm_platform.warehouse.declaration import (
    SampleTable,
    SchemaViolationError,
    Table,
    layout_of,
    to_arrow,
)
from phm_platform.warehouse.digests import digest, digest_arrays, digest_rows
from phm_platform.warehouse.ledger import Entry
from phm_platform.warehouse.quoting import identifier
from phm_platform.warehouse.store import Store

BATCH_SIZE = 128
"""Keys in a transaction: bounds both memory and the work that a killed run loses."""


@dataclass
class Summary:
    computed: list[str] = field(default_factory=list)
    failed: dict[str, Outcome] = field(default_factory=dict)
    n_skipped: int = 0
    n_waiting: int = 0


def update_stage(
    stage: Stage, work: Work, progress: Progress, only: Collection[str] | None = None
) -> Summary:
    """Compute the out-of-date keys of a stage whose inputs are current; `only` these, if given."""
    with work.store.session():
        plan = Plan(work.store, work.settings)
        backlog = plan.backlog(stage)
        forget(work.store, stage, backlog.gone)
        wanted = backlog.keys if only is None else backlog.keys.intersection(only)
        keys = sorted(wanted.intersection(backlog.ready))
        summary = Summary(n_waiting=len(wanted & backlog.waiting))
        fit = (plan.fit_basis(stage), stage.fit_size(work.store)) if stage.fit_size else ("", 0)
        kept = plan.entries(stage).get(WHOLE_FLEET) if stage.fit_size else None
        if keys and kept and _still_holds(kept, *fit):
            renewed = kept._replace(fingerprint=backlog.ready[WHOLE_FLEET])
            with work.store.transaction():
                ledger.record(work.store, stage.name, {WHOLE_FLEET: renewed})
            return summary
        blockers = {key: blocker for key in keys if (blocker := plan.blocker(stage, key))}

    with progress.step(stage.name, len(keys)) as advance:
        computed = (advance() or each for each in _compute(stage, work, keys, blockers))
        for outcomes in map(dict, batches(computed, BATCH_SIZE)):
            rows = _validate(stage, outcomes)
            entries = {
                key: _entry(stage, backlog.ready[key], outcome, rows, *fit)
                for key, outcome in outcomes.items()
            }
            _commit(work.store, stage, outcomes, rows, entries)
            summary.computed += outcomes
            summary.failed |= {k: o for k, o in outcomes.items() if o.status == "failed"}
            summary.n_skipped += sum(o.status in ("skipped", "blocked") for o in outcomes.values())
    return summary


def forget(store: Store, stage: Stage, keys: Collection[str]) -> None:
    """Remove all that a stage holds for these keys."""
    if keys:
        with store.transaction():
            _delete_rows(store, stage, keys)
            store.delete_records("ledger", stage=stage.name, key=keys)
            store.delete_records("models", stage=stage.name, key=keys)


def _still_holds(kept: Entry, basis: str, size: int) -> bool:
    is_similar_size = size == kept.fit_size or kept.fit_size / 2 < size < kept.fit_size * 2
    return kept.status == "done" and kept.fit_basis == basis and is_similar_size


def _compute(
    stage: Stage, work: Work, keys: list[str], blockers: Mapping[str, Entry]
) -> Iterator[tuple[str, Outcome]]:
    yield from ((key, Outcome("blocked", blocker.reason)) for key, blocker in blockers.items())
    free = [key for key in keys if key not in blockers]
    run = partial(carry_out, work.store.home, stage.unit.column)
    spread = map if stage.unit is FLEET else work.compute.suited_to(len(free)).map
    yield from zip(free, spread(run, _tasks(stage, work, free)), strict=True)


def _tasks(stage: Stage, work: Work, keys: list[str]) -> Iterator[tuple[str, Task]]:
    """Prepared as they are asked for, so that workers go on while a batch is being stored."""
    for batch in batches(keys, BATCH_SIZE):
        try:
            tasks = stage.prepare(work, batch)
        except PhmError as error:
            tasks = dict.fromkeys(batch, partial(_refuse, str(error)))
        yield from ((key, tasks.get(key, Result)) for key in batch)


def _refuse(reason: str) -> Result:
    raise PhmError(reason)


def _validate(stage: Stage, outcomes: dict[str, Outcome]) -> dict[type[Table], pa.Table]:
    """The batch's rows by table. A key whose rows break a declaration becomes a failure."""
    try:
        return _gather(stage, outcomes)
    except SchemaViolationError:
        for key, outcome in outcomes.items():
            try:
                _gather(stage, {key: outcome})
            except SchemaViolationError as error:
                outcomes[key] = failure(error)
        return _gather(stage, outcomes)


def _gather(stage: Stage, outcomes: Mapping[str, Outcome]) -> dict[type[Table], pa.Table]:
    gathered = {}
    for table in stage.writes:
        frames = {key: done.rows[table] for key, done in outcomes.items() if table in done.rows}
        if frames:
            frame = pd.concat(frames.values(), ignore_index=True)
            if stage.unit is not FLEET:
                keys = np.array(list(frames), dtype=object)
                frame[stage.unit.column] = keys.repeat([len(each) for each in frames.values()])
            gathered[table] = to_arrow(table, frame)
    return gathered


def _entry(
    stage: Stage,
    fingerprint: str,
    outcome: Outcome,
    rows: Mapping[type[Table], pa.Table],
    fit_basis: str,
    fit_size: int,
) -> Entry:
    """A fleet result is known by its content, so that an unchanged one disturbs nothing."""
    content: object = fingerprint
    if stage.unit is FLEET and not outcome.files and not stage.is_intact:
        content = [digest_arrays(outcome.model or {}), *map(digest_rows, rows.values())]
    seen_as = digest(outcome.status, outcome.reason, content)
    return Entry(fingerprint, seen_as, outcome.status, outcome.reason, fit_basis, fit_size)


def _commit(
    store: Store,
    stage: Stage,
    outcomes: Mapping[str, Outcome],
    rows: Mapping[type[Table], pa.Table],
    entries: Mapping[str, Entry],
) -> None:
    with store.transaction():
        _delete_rows(store, stage, list(outcomes))
        for table, validated in rows.items():
            store.append(identifier(layout_of(table).name), validated)
        store.list_files([(key, "", file) for key, done in outcomes.items() for file in done.files])
        for key, outcome in outcomes.items():
            if outcome.model:
                store.save_model(stage.name, key, outcome.model)
        unfitted = [key for key, outcome in outcomes.items() if not outcome.model]
        store.delete_records("models", stage=stage.name, key=unfitted)
        ledger.record(store, stage.name, entries)


def _delete_rows(store: Store, stage: Stage, keys: Collection[str]) -> None:
    for table in stage.writes:
        if issubclass(table, SampleTable):
            store.delete(table, key=keys)
        elif stage.unit is FLEET:
            store.delete(table)
        else:
            store.delete(table, **{stage.unit.column: keys})
