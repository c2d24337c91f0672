"""Which work is out of date: the fingerprint that each result should have, against the ledger."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from itertools import repeat

from phm_platform.pipeline.runner.stage import Stage
from phm_platform.pipeline.runner.supplied import Supplied, is_keyed
from phm_platform.pipeline.runner.units import ENGINE, FLEET, FLIGHT, WHOLE_FLEET, Unit
from phm_platform.settings import Settings
from phm_platform.warehouse.declaration import Table, layout_of
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.ledger import Entry, table_revisions
from phm_platform.warehouse.store import Store

_UNSETTLED = "?"
"""Stands for the digest of a result that is itself out of date."""

_Input = str | list[str]
"""What a stage sees of one input: the same for all of its keys, or a digest for each."""


@dataclass(frozen=True)
class Backlog:
    """One stage's keys, and those of them that are not current."""

    digests: Mapping[str, str]
    """What later stages see of each key's result, in the order of the keys."""
    ready: Mapping[str, str]
    """Out-of-date keys whose inputs are current, each with the fingerprint to record."""
    waiting: frozenset[str]
    """Keys that have an input which is not current."""
    gone: frozenset[str]
    """Keys that have a result but exist no more."""

    @property
    def pending(self) -> frozenset[str]:
        return self.waiting.union(self.ready)

    @property
    def has_work(self) -> bool:
        return bool(self.ready or self.gone)

    @cached_property
    def whole_digest(self) -> str:
        return _UNSETTLED if self.gone else _combine(list(self.digests.values()))


def recipe_of(stage: Stage, settings: Settings) -> str:
    """A digest of how a stage computes: its version and its settings."""
    return digest(stage.version, stage.settings(settings))


class Plan:
    """The state of the work. It stays true while the home is held and `note` is told each change.

    It reads the ledger once and works out each stage once, so a run's planning is one pass.
    """

    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        with store.session():
            self._revisions = table_revisions(store)
            self._recorded = _read_hashes(store)
            self._particulars = _read_particulars(store)
        self.supplied = Supplied(store, self._recorded)
        self._backlogs: dict[Stage, Backlog] = {}
        self._keys: dict[Unit, list[str]] = {FLEET: [WHOLE_FLEET]}
        self._engine_flights: dict[str, list[str]] | None = None

    def keys(self, unit: Unit) -> list[str]:
        if unit not in self._keys:
            self._keys[unit] = unit.keys(self._store)
        return self._keys[unit]

    def backlog(self, stage: Stage) -> Backlog:
        if stage not in self._backlogs:
            self._backlogs[stage] = self._work_out(stage)
        return self._backlogs[stage]

    def entry(self, stage: Stage, key: str) -> Entry | None:
        hashes = self._recorded[stage.name].get(key)
        return self._particulars[stage.name].get(key) or (Entry(*hashes) if hashes else None)

    def set_aside(self, stage: Stage) -> set[str]:
        """The keys that were last skipped, failed or blocked."""
        return {key for key, e in self._particulars[stage.name].items() if e.status != "done"}

    def blocker(self, stage: Stage, key: str) -> Entry | None:
        """The entry of a needed stage that set this key, or the whole fleet, aside."""
        for needed in stage.needs:
            if needed.unit in (stage.unit, FLEET):
                entry = self.entry(needed, key if needed.unit is stage.unit else WHOLE_FLEET)
                if entry is None or entry.status != "done":
                    return entry or Entry("", "", "skipped", f"{needed.name} has no input.")
        return None

    def fit_basis(self, stage: Stage) -> str:
        """All that a kept fit depends on, apart from the data that it learns from."""
        wholes = map(self.supplied.whole, stage.supplied)
        tables = [{WHOLE_FLEET: whole} if whole else {} for whole in wholes]
        triggers = stage.refit_on(self._store) if stage.refit_on else None
        return digest(self.lineage(stage), tables, triggers)

    def lineage(self, stage: Stage, known: dict[Stage, str] | None = None) -> str:
        """A digest of the recipes and kept fits behind a stage, whatever the data."""
        known = {} if known is None else known
        if stage not in known:
            fits = [self.backlog(up).digests for up in stage.upstream if up.fit_size]
            above = [self.lineage(up, known) for up in stage.upstream]
            known[stage] = digest(self._recipe(stage), fits, above)
        return known[stage]

    def note(self, stage: Stage, entries: Mapping[str, Entry]) -> None:
        """Take in that the stage's `gone` keys were forgotten, and these entries recorded."""
        backlog = self.backlog(stage)
        recorded, particulars = self._recorded[stage.name], self._particulars[stage.name]
        for key in [*backlog.gone, *entries]:
            recorded.pop(key, None)
            particulars.pop(key, None)
        for key, entry in entries.items():
            recorded[key] = entry.fingerprint, entry.digest
            if entry.status != "done" or entry.fit_basis:
                particulars[key] = entry
        self._backlogs[stage] = replace(
            backlog,
            digests={**backlog.digests, **{key: entry.digest for key, entry in entries.items()}},
            ready={key: value for key, value in backlog.ready.items() if key not in entries},
            gone=frozenset(),
        )
        written = {layout_of(table).name for table in stage.writes}
        relisted = {unit for unit in self._keys if written.intersection(unit.listed_in)}
        for unit in relisted:
            del self._keys[unit]
            self._engine_flights = None
        if stage.unit is FLEET:  # such a stage may add to a table that people also write
            for table in stage.supplied:
                self.supplied.look_again(table)
        outdated = {stage}
        for later in list(self._backlogs):  # each was entered after those that it follows
            if later is not stage and (later.unit in relisted or outdated & {*later.upstream}):
                outdated.add(later)
                del self._backlogs[later]

    def _recipe(self, stage: Stage) -> str:
        names = (layout_of(table).name for table in stage.writes)
        marks = [self._revisions[name] for name in names if name in self._revisions]
        recipe = recipe_of(stage, self._settings)
        return digest(recipe, marks) if marks else recipe

    def _work_out(self, stage: Stage) -> Backlog:
        has_upstream = sum(len(self.backlog(up).digests) for up in stage.upstream) > 0
        keys, recorded = self.keys(stage.unit), self._recorded[stage.name]
        # A fleet stage has work only once it has some input, or if it writes outside the store.
        if stage.unit is FLEET and not (has_upstream or stage.is_intact):
            keys = keys if any(map(self.supplied.whole, stage.supplied)) else []
        inputs = self._inputs(stage, keys) if keys else []
        shared = [each for each in inputs if isinstance(each, str)]
        own = [each for each in inputs if not isinstance(each, str)]
        start = _UNSETTLED if _UNSETTLED in shared else digest(self._recipe(stage), shared)
        is_intact = stage.is_intact is None or stage.is_intact(self._store.home)
        ready, waiting, digests = {}, set(), dict.fromkeys(keys, _UNSETTLED)
        for key, seen in zip(keys, map(",".join, zip(repeat(start), *own)), strict=False):
            if _UNSETTLED in seen:
                waiting.add(key)
                continue
            fingerprint = _hash(f"{seen}:{key}")
            if (hashes := recorded.get(key)) and hashes[0] == fingerprint and is_intact:
                digests[key] = hashes[1]
            else:
                ready[key] = fingerprint
        return Backlog(digests, ready, frozenset(waiting), frozenset(recorded.keys() - digests))

    def _inputs(self, stage: Stage, keys: list[str]) -> list[_Input]:
        related = stage.related(self._store) if stage.related else {}
        inputs: list[_Input] = []
        for upstream in stage.upstream:
            backlog = self.backlog(upstream)
            digests = backlog.digests
            if upstream.unit is stage.unit and related:
                groups = ((key, *related.get(key, ())) for key in keys)
                inputs.append([_combine([digests.get(k, "") for k in each]) for each in groups])
            elif upstream.unit is stage.unit:
                inputs.append([digests.get(key, "") for key in keys])
            elif upstream.unit is FLIGHT and stage.unit is ENGINE and not backlog.gone:
                flights = self._flights_by_engine()
                inputs.append([_combine([digests[f] for f in flights.get(k, [])]) for k in keys])
            else:
                inputs.append(backlog.whole_digest)
        return inputs + [self._supply(table, stage.unit, keys) for table in stage.supplied]

    def _supply(self, table: type[Table], unit: Unit, keys: list[str]) -> _Input:
        if not is_keyed(table, unit):
            return self.supplied.whole(table)
        digests = self.supplied.by_key(table, unit)
        return [digests.get(key, "") for key in keys]

    def _flights_by_engine(self) -> dict[str, list[str]]:
        if self._engine_flights is None:
            query = (
                "SELECT engine_id, list(flight_id ORDER BY flight_id) "
                "FROM flight_engines SEMI JOIN flights USING (flight_id) GROUP BY ALL"
            )
            self._engine_flights = dict(self._store.execute(query))
        return self._engine_flights


def _read_hashes(store: Store) -> dict[str, dict[str, tuple[str, str]]]:
    """By stage and key, the fingerprint and the digest. Arrow hands them over thrice as fast."""
    with store.session() as db:
        rows = db.sql("SELECT stage, key, fingerprint, digest FROM bookkeeping.ledger")
        stages, keys, fingerprints, digests = (c.to_pylist() for c in rows.to_arrow_table().columns)
    hashes: dict[str, dict[str, tuple[str, str]]] = defaultdict(dict)
    for stage, key, both in zip(stages, keys, zip(fingerprints, digests, strict=True), strict=True):
        hashes[stage][key] = both
    return hashes


def _read_particulars(store: Store) -> dict[str, dict[str, Entry]]:
    """The few entries that say more than their hashes: kept fits, and what was set aside."""
    query = (
        f"SELECT stage, key, {', '.join(Entry._fields)} FROM bookkeeping.ledger "
        "WHERE status <> 'done' OR fit_basis <> ''"
    )
    entries: dict[str, dict[str, Entry]] = defaultdict(dict)
    for stage, key, *values in store.execute(query):
        entries[stage][key] = Entry(*values)
    return entries


def _hash(text: str) -> str:
    return sha256(text.encode()).hexdigest()[:20]


def _combine(digests: list[str]) -> str:
    joined = ",".join(digests)
    return _UNSETTLED if _UNSETTLED in joined else _hash(joined)
