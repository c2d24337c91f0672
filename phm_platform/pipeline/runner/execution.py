"""Bringing one stage up to date: batch by batch, compute, validate, then replace atomically."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, field
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa

from phm_platform.pipeline.runner.compute import FEW_ITEMS, batches
from phm_platform.pipeline.runner.outcomes import Outcome, carry_out, outcome_of
from phm_platform.pipeline.runner.planning import Plan
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Result, Rows, Stage, Task, Work
from phm_platform.pipeline.runner.units import ENGINE, FLEET, WHOLE_FLEET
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

_LONGEST_SESSION_S = 5


@dataclass
class Summary:
    computed: list[str] = field(default_factory=list)
    failed: dict[str, Outcome] = field(default_factory=dict)
    n_skipped: int = 0
    n_waiting: int = 0


def update_stages(
    stages: Iterable[Stage],
    work: Work,
    progress: Progress,
    plan: Plan,
    only: Callable[[Stage], Collection[str] | None] = lambda _: None,
) -> Iterator[tuple[Stage, Summary]]:
    """Compute each stage's out-of-date keys whose inputs are current, or `only` some.

    Brief stages share a session of the store, since opening one costs more than they do. Others
    may be waiting to read, so it is given up for long work, and every few seconds.
    """
    with ExitStack() as session:
        renewal_s = 0.0
        for stage in stages:
            if time.monotonic() > renewal_s:
                session.close()
                session.enter_context(work.store.session())
                renewal_s = time.monotonic() + _LONGEST_SESSION_S
            summary = _update(stage, work, progress, plan, only(stage), session.close)
            session.enter_context(work.store.session())
            yield stage, summary


def _update(
    stage: Stage,
    work: Work,
    progress: Progress,
    plan: Plan,
    only: Collection[str] | None,
    before_long_work: Callable[[], None],
) -> Summary:
    backlog = plan.backlog(stage)
    keys = sorted(backlog.ready if only is None else backlog.ready.keys() & only)
    summary = Summary(n_waiting=len(backlog.waiting if only is None else backlog.waiting & {*only}))
    if not (keys or backlog.gone):
        return summary
    forget(work.store, stage, backlog.gone)
    settled = {
        key: Outcome("blocked", by.reason) for key in keys if (by := plan.blocker(stage, key))
    }
    fit, recorded = ("", 0), {}
    if keys and stage.fit_size:
        try:
            fit = plan.fit_basis(stage), stage.fit_size(work.store)
        except Exception as error:
            settled.setdefault(WHOLE_FLEET, outcome_of(error))
        if (kept := plan.entry(stage, WHOLE_FLEET)) and _still_holds(kept, *fit):
            keys, recorded = (
                [],
                {WHOLE_FLEET: kept._replace(fingerprint=backlog.ready[WHOLE_FLEET])},
            )
            with work.store.transaction():
                ledger.record(work.store, stage.name, recorded)
    if len(keys) > FEW_ITEMS or (keys and fit[1]):
        before_long_work()

    with progress.step(stage.name, len(keys)) if keys else nullcontext(int) as advance:
        computed = _compute(stage, work, keys, settled, advance)
        for outcomes in map(dict, batches(computed, stage.unit.batch_size)):
            rows = _validate(stage, outcomes)
            entries = {
                key: _entry(stage, backlog.ready[key], outcome, rows, *fit)
                for key, outcome in outcomes.items()
            }
            _commit(work.store, stage, outcomes, rows, entries)
            recorded |= entries
            summary.computed += outcomes
            summary.failed |= {k: o for k, o in outcomes.items() if o.status == "failed"}
            summary.n_skipped += sum(o.status in ("skipped", "blocked") for o in outcomes.values())
    plan.note(stage, recorded)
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
    stage: Stage,
    work: Work,
    keys: list[str],
    settled: Mapping[str, Outcome],
    advance: Callable[[], object],
) -> Iterator[tuple[str, Outcome]]:
    free = [key for key in keys if key not in settled]
    run = partial(carry_out, work.store.home, stage.unit.column)
    compute = work.compute.suited_to(len(free), is_mostly_python=stage.unit is ENGINE)
    spread = map if stage.unit is FLEET else compute.map
    computed = zip(free, spread(run, _tasks(stage, work, free)), strict=True)
    for each in chain(((key, settled[key]) for key in keys if key in settled), computed):
        advance()
        yield each


def _tasks(stage: Stage, work: Work, keys: list[str]) -> Iterator[tuple[str, Task | Outcome]]:
    """Prepared as they are asked for, so that workers go on while a batch is being stored."""
    for batch in batches(keys, stage.unit.batch_size):
        tasks = _prepare(stage, work, batch)
        yield from ((key, tasks.get(key, Result)) for key in batch)


def _prepare(stage: Stage, work: Work, keys: list[str]) -> Mapping[str, Task | Outcome]:
    """If a batch cannot be prepared its halves are tried, so that a key harms only itself."""
    try:
        return stage.prepare(work, keys)
    except Exception as error:
        outcome = outcome_of(error)
    if len(keys) == 1 or outcome.status == "skipped":
        return dict.fromkeys(keys, outcome)
    half = len(keys) // 2
    return {**_prepare(stage, work, keys[:half]), **_prepare(stage, work, keys[half:])}


def _validate(stage: Stage, outcomes: dict[str, Outcome]) -> dict[type[Table], pa.Table]:
    """The batch's rows by table. A key whose rows break a declaration becomes a failure."""
    try:
        return _gather(stage, outcomes)
    except SchemaViolationError:
        for key, outcome in outcomes.items():
            try:
                _gather(stage, {key: outcome})
            except SchemaViolationError as error:
                outcomes[key] = outcome_of(error)
        return _gather(stage, outcomes)


def _gather(stage: Stage, outcomes: Mapping[str, Outcome]) -> dict[type[Table], pa.Table]:
    gathered = {}
    for table in stage.writes:
        parts = {key: done.rows[table] for key, done in outcomes.items() if table in done.rows}
        if parts:
            frame = _joined(list(parts.values()))
            if stage.unit is not FLEET:
                places = np.repeat(np.arange(len(parts)), [len(each) for each in parts.values()])
                frame[stage.unit.column] = pd.array(list(parts), dtype="str").take(places)
            gathered[table] = to_arrow(table, frame)
    return gathered


def _joined(parts: list[Rows]) -> pd.DataFrame:
    if any(isinstance(part, pd.DataFrame) for part in parts):
        return pd.concat(map(pd.DataFrame, parts), ignore_index=True)
    return pd.DataFrame(list(chain.from_iterable(parts)))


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
