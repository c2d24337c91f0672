"""Which work is out of date: the fingerprint that each result should have, against the ledger."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from phm_platform.pipeline.stage import Stage
from phm_platform.pipeline.units import ENGINE, FLEET, FLIGHT, WHOLE_FLEET, Unit
from phm_platform.settings import Settings
from phm_platform.warehouse.declaration import Table, layout_of
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.ledger import Entry, read_ledger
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

    @property
    def pending(self) -> frozenset[str]:
        return self.waiting.union(self.ready)


class Plan:
    """The state of the work at one moment. Use it inside one session of the store."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        self.ledger = read_ledger(store)
        self._backlogs: dict[Stage, Backlog] = {}
        self._keys: dict[Unit, list[str]] = {}
        self._supplied: dict[tuple[type[Table], Unit], dict[str, str]] = {}

    def keys(self, unit: Unit) -> list[str]:
        if unit not in self._keys:
            self._keys[unit] = unit.keys(self._store)
        return self._keys[unit]

    def backlog(self, stage: Stage) -> Backlog:
        if stage not in self._backlogs:
            self._backlogs[stage] = self._work_out(stage)
        return self._backlogs[stage]

    def blocker(self, stage: Stage, key: str) -> Entry | None:
        """The entry of a needed stage that set this key, or the whole fleet, aside."""
        for needed in stage.needs:
            if needed.unit in (stage.unit, FLEET):
                needed_key = key if needed.unit is stage.unit else WHOLE_FLEET
                entry = self.ledger[needed.name].get(needed_key)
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
            fits = [self._digests(up) for up in stage.upstream if up.fit_size]
            above = [self._lineage(up, known) for up in stage.upstream]
            known[stage] = digest(self._recipe(stage), fits, above)
        return known[stage]

    def _recipe(self, stage: Stage) -> str:
        return digest(stage.version, stage.settings(self._settings))

    def _work_out(self, stage: Stage) -> Backlog:
        keys = self._keys_of(stage)
        inputs = [self._input_from(up, stage.unit) for up in stage.upstream] if keys else []
        inputs += [self._input_from_table(table, stage.unit) for table in stage.supplied]
        recipe = self._recipe(stage)
        is_intact = stage.is_intact is None or stage.is_intact(self._store.home)
        entries = self.ledger[stage.name]
        ready, waiting = {}, set()
        for key in keys:
            parts = [input_of(key) for input_of in inputs]
            fingerprint = digest(recipe, key, parts)
            if _UNSETTLED in parts:
                waiting.add(key)
            elif key not in entries or entries[key].fingerprint != fingerprint or not is_intact:
                ready[key] = fingerprint
        return Backlog(frozenset(keys), ready, frozenset(waiting))

    def _keys_of(self, stage: Stage) -> list[str]:
        """A fleet stage has work only once it has some input, or if it writes outside the store."""
        if stage.unit is not FLEET:
            return self.keys(stage.unit)
        has_input = any(self.backlog(up).keys for up in stage.upstream) or any(
            self._supplied_digests(table, FLEET) for table in stage.supplied
        )
        return [WHOLE_FLEET] if has_input or stage.is_intact else []

    def _digests(self, stage: Stage) -> dict[str, str]:
        backlog, entries = self.backlog(stage), self.ledger[stage.name]
        pending = backlog.pending
        return {k: _UNSETTLED if k in pending else entries[k].digest for k in sorted(backlog.keys)}

    def _input_from(self, upstream: Stage, unit: Unit) -> Callable[[str], str]:
        """What a key of `unit` sees of a stage: its own result, its flights' or all of them."""
        digests = self._digests(upstream)
        if upstream.unit is unit:
            return lambda key: digests.get(key, "")
        if upstream.unit is FLIGHT and unit is ENGINE:
            return lambda key: _combine([digests[f] for f in self._flights_by_engine[key]])
        whole = _combine(list(digests.values()))
        return lambda _: whole

    def _input_from_table(self, table: type[Table], unit: Unit) -> Callable[[str], str]:
        is_keyed = unit.column in layout_of(table).column_names
        digests = self._supplied_digests(table, unit if is_keyed else FLEET)
        return lambda key: digests.get(key if is_keyed else WHOLE_FLEET, "")

    def _supplied_digests(self, table: type[Table], unit: Unit) -> dict[str, str]:
        if (table, unit) not in self._supplied:
            query = (
                f"SELECT {unit.column or repr(WHOLE_FLEET)}, sum(hash(supplied))::VARCHAR "
                f"FROM {layout_of(table).name} AS supplied GROUP BY ALL HAVING count(*) > 0"
            )
            self._supplied[table, unit] = dict(self._store.execute(query))
        return self._supplied[table, unit]

    @cached_property
    def _flights_by_engine(self) -> defaultdict[str, list[str]]:
        query = (
            "SELECT engine_id, list(flight_id ORDER BY flight_id) "
            "FROM flight_engines SEMI JOIN flights USING (flight_id) GROUP BY ALL"
        )
        return defaultdict(list, self._store.execute(query))


def _combine(digests: list[str]) -> str:
    return _UNSETTLED if _UNSETTLED in digests else digest(digests)
