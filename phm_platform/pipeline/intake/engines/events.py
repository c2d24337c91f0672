"""Adding tables of events: washes, repairs, removals and findings."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from phm_platform.errors import InputError
from phm_platform.methods.snapshots.maintenance import KIND_WORDS, kind_of
from phm_platform.pipeline.intake.engines import engine_tables
from phm_platform.pipeline.intake.receipt import Receipt, printable, taking
from phm_platform.pipeline.records.positions import follow_positions, pin_events
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.units import ENGINE
from phm_platform.readers import ReadOptions
from phm_platform.readers.files import blaming
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.snapshots import AddedEvents

_KIND = ("(event)?(kind|type|category)", "event(name)?|action|maintenance|what")
_LABEL = ("label|diagnosis|finding|fault(type)?|class",)
_MODULE = ("module|component|part|system",)
_NOTE = ("notes?|comments?|remarks?|description|details?|text",)
_IDENTITY = ["engine_id", "cycle", "occurred_at", "kind", "label", "note"]


def add_events(home: Home, paths: Sequence[Path], *, prefix: str = "") -> Receipt:
    """Store the events of each file that the home does not hold yet."""
    receipt = Receipt()
    with open_home(home) as (store, settings):
        for path in paths:
            with taking(receipt, store, path):
                events, notes = _read(path, prefix, settings.input)
                if _store(store, events):
                    notes += _doubts(store, events)
                    receipt.notes += [f"{path.name}: {note}" for note in notes]
                    receipt.added.append(path)
                else:
                    receipt.unchanged.append(path)
        pin_events(store)
    return receipt


def _read(path: Path, prefix: str, options: ReadOptions) -> tuple[pd.DataFrame, list[str]]:
    table = engine_tables.read_engine_table(path, options, (*_KIND, *_LABEL, *_NOTE, *_MODULE))
    with blaming(path.name):
        events, rest = engine_tables.locate_rows(table.frame, prefix, options)
        words, labels, notes = (_text(rest, patterns) for patterns in (_KIND, _LABEL, _NOTE))
        if words.isna().all() and labels.isna().all() and notes.isna().all():
            raise InputError("has no column such as event, kind or type that says what happened.")
    words = words.fillna(labels.where(labels.isna(), "finding")).fillna(notes).fillna("other")
    kinds = words.map(kind_of)
    modules = _text(rest, _MODULE)
    # Words that say more than their kind are kept.
    said = words.where((words.str.casefold() != kinds) & (words != notes))
    note = (said + ": " + notes).fillna(said).fillna(notes)
    events = events.rename(columns={"date": "occurred_at"}).assign(
        kind=kinds,
        label=labels,
        note=(note + " (" + modules + ")").fillna(note).fillna(modules),
        source_file=printable(path.name),
    )
    readings = [
        _listed(f"Read as {kind!r}", words[(kinds == kind) & (words.str.casefold() != kind)])
        for kind in KIND_WORDS
    ]
    return events.drop_duplicates(), [*table.notes, *filter(None, readings)]


def _text(frame: pd.DataFrame, patterns: Sequence[str]) -> pd.Series:
    name = engine_tables.find_column(frame, patterns)
    return frame[name] if name else pd.Series(None, frame.index, "str")


def _store(store: Store, events: pd.DataFrame) -> bool:
    """Add the events that this file has not given before, and say whether any is news."""
    held = store.read(AddedEvents, engine_id=events["engine_id"].unique().tolist())
    both = pd.concat([held[[*_IDENTITY, "source_file"]].astype(events.dtypes[_IDENTITY]), events])
    both = both.reset_index(drop=True)
    is_news = not both.duplicated(_IDENTITY).iloc[len(held) :].all()
    if is_news:
        is_held = both.duplicated([*_IDENTITY, "source_file"]).to_numpy()[len(held) :]
        store.insert(AddedEvents, events[~is_held])
    return is_news


def _doubts(store: Store, events: pd.DataFrame) -> list[str]:
    engine_ids = follow_positions(store, events, "occurred_at")
    unknown = sorted(set(engine_ids).difference(ENGINE.keys(store)))
    doubts = [_listed("Kept for engines that have no flights or snapshots yet", unknown)]
    name = events["source_file"].iloc[0]
    if (n_former := len(store.read(AddedEvents, source_file=name)) - len(events)) > 0:
        doubts.append(
            f"Kept {n_former:,} of the events that a former file of this name gave, and this one "
            "lacks. To drop them, `phm remove` the file and add it again."
        )
    return list(filter(None, doubts))


def _listed(title: str, items: Iterable[str]) -> str | None:
    distinct = list(dict.fromkeys(items))
    ending = "..." if len(distinct) > 5 else "."
    return f"{title}: {', '.join(distinct[:5])}{ending}" if distinct else None
