"""Which work is out of date: the fingerprint that each result should have, against the ledger."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from phm_platform.pipeline.runner.stage import Stage
from phm_platform.pipeline.runner.units import ENGINE, FLEET, FLIGHT, WHOLE_FLEET, Unit
from phm_platform.settings import Settings
from phm_platform.warehouse.declaration import Table, layout_of
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.ledger import Entry, hash_entries, read_entries
from phm_platform.warehouse.store import Store

_UNSETTLED = "?"
"""Stands for the digest of a result that is itself out of date."""


@dataclass(frozen=True)
class Backlog:
    """One stage's keys, and those of them that are not current."""

    keys: frozenset[str]
    ready: Mapping[str, str]
    """Out-of-date keys whose inputs are current, each with the fingerprint to record."""
    waiting: frozenset[str]
    """Keys that have an input which is not current."""
    gone: frozenset[str]
    """Keys that have a result but exist no more."""
    digests: Mapping[str, str]
    """What later stages see of each key's result."""

    @property
    def pending(self) -> frozenset[str]:
        return self.waiting.union(self.ready)

    @cached_property
    def whole_digest(self) -> str:
        return _combine(list(self.digests.values()))


class _Grounds(NamedTuple):
    """All that a backlog is worked out from, in a form that is quick to get and to compare."""

    recipe: str
    keys: list[str]
    is_intact: bool
    ledger_hash: int | None
    inputs: object


_latest: dict[Stage, tuple[_Grounds, Backlog]] = {}
"""Each stage's last backlog. A run plans before every stage, and would otherwise
fingerprint every flight of every earlier stage each time."""


class Plan:
    """The state of the work at one moment. Use it inside one session of the store."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        self._ledger_hashes = hash_entries(store)
        self._entries: dict[Stage, dict[str, Entry]] = {}
        self._backlogs: dict[Stage, Backlog] = {}
        self._keys: dict[Unit, list[str]] = {}
        self._supplied: dict[tuple[type[Table], Unit], dict[str, str]] = {}

    def keys(self, unit: Unit) -> list[str]:
        if unit not in self._keys:
            self._keys[unit] = unit.keys(self._store)
        return self._keys[unit]

    def backlog(self, stage: Stage) -> Backlog:
        if stage not in self._backlogs:
            grounds, known = self._grounds(stage), _latest.get(stage)
            backlog = known[1] if known and known[0] == grounds else self._work_out(stage, grounds)
            self._backlogs[stage], _latest[stage] = backlog, (grounds, backlog)
        return self._backlogs[stage]

    def entries(self, stage: Stage) -> dict[str, Entry]:
        if stage not in self._entries:
            self._entries[stage] = read_entries(self._store, stage.name)
        return self._entries[stage]

    def blocker(self, stage: Stage, key: str) -> Entry | None:
        """The entry of a needed stage that set this key, or the whole fleet, aside."""
        for needed in stage.needs:
            if needed.unit in (stage.unit, FLEET):
                needed_key = key if needed.unit is stage.unit else WHOLE_FLEET
                entry = self.entries(needed).get(needed_key)
                if entry is None or entry.status != "done":
                    return entry or Entry("", "", "skipped", f"{needed.name} has no input.")
        return None

    def fit_basis(self, stage: Stage) -> str:
        """All that a kept fit depends on, apart from the data that it learns from."""
        tables = [self._supplied_digests(table, FLEET) for table in stage.supplied]
        triggers = stage.refit_on(self._store) if stage.refit_on else None
        return digest(self._lineage(stage, {}), tables, triggers)

    def _lineage(self, stage: Stage, known: dict[Stage, str]) -> str:
        if stage not in known:
            fits = [self.backlog(up).digests for up in stage.upstream if up.fit_size]
            above = [self._lineage(up, known) for up in stage.upstream]
            known[stage] = digest(self._recipe(stage), fits, above)
        return known[stage]

    def _recipe(self, stage: Stage) -> str:
        return digest(stage.version, stage.settings(self._settings))

    def _grounds(self, stage: Stage) -> _Grounds:
        return _Grounds(
            recipe=self._recipe(stage),
            keys=self._keys_of(stage),
            is_intact=stage.is_intact is None or stage.is_intact(self._store.home),
            ledger_hash=self._ledger_hashes.get(stage.name),
            inputs=(
                [self.backlog(up).digests for up in stage.upstream],
                [self._supplied_digests(table, stage.unit) for table in stage.supplied],
                self._flights_by_engine if stage.unit is ENGINE else None,
            ),
        )

    def _work_out(self, stage: Stage, grounds: _Grounds) -> Backlog:
        recipe, keys, is_intact, ledger_hash, _ = grounds
        inputs = [self._input_from(up, stage.unit) for up in stage.upstream] if keys else []
        inputs += [self._input_from_table(table, stage.unit) for table in stage.supplied]
        entries = {} if ledger_hash is None else self.entries(stage)
        ready, waiting, digests = {}, set(), dict.fromkeys(keys, _UNSETTLED)
        for key in keys:
            parts = [input_of(key) for input_of in inputs]
            if _UNSETTLED in parts:
                waiting.add(key)
                continue
            fingerprint = digest(recipe, key, parts)
            if key in entries and entries[key].fingerprint == fingerprint and is_intact:
                digests[key] = entries[key].digest
            else:
                ready[key] = fingerprint
        gone = frozenset(entries).difference(keys)
        return Backlog(frozenset(keys), ready, frozenset(waiting), gone, digests)

    def _keys_of(self, stage: Stage) -> list[str]:
        """A fleet stage has work only once it has some input, or if it writes outside the store."""
        if stage.unit is not FLEET:
            return self.keys(stage.unit)
        has_input = any(self.backlog(up).keys for up in stage.upstream) or any(
            self._supplied_digests(table, FLEET) for table in stage.supplied
        )
        return [WHOLE_FLEET] if has_input or stage.is_intact else []

    def _input_from(self, upstream: Stage, unit: Unit) -> Callable[[str], str]:
        """What a key of `unit` sees of a stage: its own result, its flights' or all of them."""
        digests = self.backlog(upstream).digests
        if upstream.unit is unit:
            return lambda key: digests.get(key, "")
        if upstream.unit is FLIGHT and unit is ENGINE:
            return lambda key: _combine([digests[f] for f in self._flights_by_engine.get(key, [])])
        return lambda _: self.backlog(upstream).whole_digest

    def _input_from_table(self, table: type[Table], unit: Unit) -> Callable[[str], str]:
        is_keyed = unit.column in layout_of(table).column_names
        digests = self._supplied_digests(table, unit)
        return lambda key: digests.get(key if is_keyed else WHOLE_FLEET, "")

    def _supplied_digests(self, table: type[Table], unit: Unit) -> dict[str, str]:
        """A hash of each key's rows, or of all rows if the table lacks the unit's column."""
        unit = unit if unit.column in layout_of(table).column_names else FLEET
        if (table, unit) not in self._supplied:
            query = (
                f"SELECT {unit.column or repr(WHOLE_FLEET)}, sum(hash(supplied))::VARCHAR "
                f"FROM {layout_of(table).name} AS supplied GROUP BY ALL HAVING count(*) > 0"
            )
            self._supplied[table, unit] = dict(self._store.execute(query))
        return self._supplied[table, unit]

    @cached_property
    def _flights_by_engine(self) -> dict[str, list[str]]:
        query = (
            "SELECT engine_id, list(flight_id ORDER BY flight_id) "
            "FROM flight_engines SEMI JOIN flights USING (flight_id) GROUP BY ALL"
        )
        return dict(self._store.execute(query))


def _combine(digests: list[str]) -> str:
    return _UNSETTLED if _UNSETTLED in digests else digest(digests)
