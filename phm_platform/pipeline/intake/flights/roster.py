"""Offering deliveries to a home, so that each flight counts once and nothing sent is lost."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

import pyarrow as pa

from phm_platform.pipeline.intake.flights.deliveries import (
    SPARE_TABLE,
    WHOLE_MARK,
    Delivery,
    delete_flights,
    load_flights,
    save_flights,
    save_superseded,
)
from phm_platform.pipeline.intake.flights.identity import MOST_ZONE_HOURS, Pair, Ruling, rule
from phm_platform.pipeline.records.raw_files import write_channels
from phm_platform.readers import ReadOptions
from phm_platform.warehouse.files import NAME_SEPARATOR
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights.intake import SupersededFlights

_MOST_COMPARED = 6
_OFFERED = pa.schema(
    [
        *[(name, pa.string()) for name in ("aircraft_id", "base_id", "source_path")],
        *[(name, pa.timestamp("us")) for name in ("started_at", "ended_at")],
        ("content_digest", pa.string()),
        ("channel_digests", pa.list_(pa.string())),
    ]
)
_OVERLAP = "held.started_at <= new.ended_at AND new.started_at <= held.ended_at"
_NEIGHBOURS = f"""
    WITH held AS NOT MATERIALIZED (
        SELECT *, started_at + to_seconds(duration_s) AS ended_at
        FROM flights JOIN flight_sources USING (flight_id)
        WHERE starts_with(channel_digests[1], '{WHOLE_MARK}')
    )
    SELECT flight_id FROM (SELECT *, unnest(channel_digests) AS mark FROM held) AS held
    JOIN (SELECT *, unnest(channel_digests) AS mark FROM offered) AS new USING (mark)
    WHERE held.started_at IS NULL OR new.started_at IS NULL OR {_OVERLAP}
        OR held.base_id = new.base_id
        OR held.aircraft_id = new.aircraft_id
            AND abs(epoch(held.started_at - new.started_at)) <= 3600 * {MOST_ZONE_HOURS}
    UNION SELECT flight_id FROM held JOIN offered AS new ON {_OVERLAP}
    WHERE new.aircraft_id IN (held.aircraft_id, recorded_aircraft)
    UNION SELECT flight_id FROM held JOIN offered AS new USING (base_id)
    WHERE held.source_path = new.source_path OR held.content_digest = new.content_digest
    UNION SELECT kept_flight_id FROM superseded_flights SEMI JOIN offered USING (base_id)
"""


class Roster:
    """The flights that some deliveries could meet. `offer` each, then `save` in a transaction.

    Parameters
    ----------
    arrivals
        When each file of this command was last changed, by its content's digest. Of two that
        arrive together, only the later can correct the other.
    """

    def __init__(
        self,
        store: Store,
        options: ReadOptions,
        offered: Sequence[Delivery],
        arrivals: Mapping[str, int] | None = None,
    ) -> None:
        self._store, self._options, self._arrivals = store, options, arrivals or {}
        self._trace = lru_cache(4)(lambda delivery: delivery.read(store.home, options))
        self._written = {each.file.path for each in offered if each.file}
        self._held = {each: each.flight_id for each in _neighbours(store, offered)}
        self._touched: set[Delivery] = set()
        self.kept = list(self._held)
        self.successors: dict[Delivery, Delivery] = {}
        """For a delivery that took the place of a held file of its name: that file's."""
        self.notes: dict[str, list[str]] = defaultdict(list)

    def is_held(self, delivery: Delivery) -> bool:
        return delivery in self._held

    def freed_ids(self) -> set[str]:
        """The ids of held flights whose delivery stands no more."""
        kept = set(self.kept)
        return {flight_id for each, flight_id in self._held.items() if each not in kept}

    def offer(self, new: Delivery, *, is_fresh: bool = False) -> None:
        """Let a delivery stand or be superseded. Only a fresh one can be a correction."""
        rulings = self._rulings(new, is_fresh)
        standing = next((old for old, ruling in rulings if not ruling.new_stands), new)
        for old, ruling in rulings:
            if old is standing:
                self._supersede(new, old, ruling)
            elif standing is new or ruling.is_correction:
                self.kept.remove(old)
                self._supersede(old, standing, ruling)
                if standing is new:
                    self.take_over(new, old)
        if standing is new:
            self.notes["zone"] += [
                f"{new.source_file} seems to repeat {old.source_file} at another hour. Both are "
                "kept: if one is in local time, `phm remove` it."
                for old in self.kept
                if Pair(new, old).is_in_another_zone
            ][:1]
            self.kept.append(new)

    def retract(self, content_digest: str, base_id: str) -> list[Delivery]:
        """Take out all that one file delivered, and return those of its flights that stood."""

        def is_its(each: Delivery) -> bool:
            return (each.content_digest, each.base_id) == (content_digest, base_id)

        for flight in self.kept:
            if any(is_its(each) and each.reason != "corrected" for each in flight.superseded):
                self._touched.add(flight)
                flight.superseded = [
                    each
                    for each in flight.superseded
                    if not is_its(each) or each.reason == "corrected"
                ]
        former = [each for each in self.kept if is_its(each) and each in self._held]
        self.kept = [each for each in self.kept if each not in former]
        return former

    def offer_again(self, spares: Iterable[Delivery]) -> None:
        """Offer duplicates whose flight has lost the delivery that stood for it."""
        for spare in spares:
            if trace := self._trace(spare):
                spare.describe(trace)
                self.offer(spare)

    def take_over(self, new: Delivery, old: Delivery) -> None:
        """What was known of a flight holds for the delivery that now stands for it."""
        pair = Pair(new, old)
        new.withdrawn |= old.withdrawn
        if not new.aircraft_flag and (pair.same_aircraft or (old.aircraft and not new.aircraft)):
            new.aircraft_id, new.aircraft_flag = old.aircraft_id, old.aircraft_flag
            new.recorded_aircraft = old.recorded_aircraft
        if new.content_digest != old.content_digest:
            new.started_at = new.started_at or old.started_at
            new.serials = {p: serial or old.serials.get(p) for p, serial in new.serials.items()}
        former = old if old in self._held else self.successors.get(old)
        if former and former.base_id == new.base_id:
            self.successors.setdefault(new, former)

    def save(self) -> None:
        store, kept = self._store, set(self.kept)
        new = [each for each in self.kept if each not in self._held]
        touched = [each for each in self._held if each in self._touched and each in kept]
        for each in new:
            self._name_file(each)
        delete_flights(store, self.freed_ids())
        if names := [each.flight_id for each in touched]:
            store.delete(SupersededFlights, kept_flight_id=names)
            store.delete_records("files", table_name=SPARE_TABLE, key=names)
        save_superseded(store, touched)
        save_flights(store, new)
        listed = [each for flight in self.kept for each in (flight, *flight.superseded)]
        if unused := self._written.difference(each.file.path for each in listed if each.file):
            store.supersede(unused)

    def _rulings(self, new: Delivery, is_fresh: bool) -> list[tuple[Delivery, Ruling]]:
        pairs = [
            pair
            for pair in (Pair(new, old) for old in self.kept)
            if pair.is_worth_comparing(may_correct=is_fresh)
        ]
        pairs.sort(key=lambda p: (-p.n_shared_marks, abs(new.duration_s - p.old.duration_s)))
        rulings: list[tuple[Delivery, Ruling]] = []
        for pair in pairs[:_MOST_COMPARED]:
            may_correct = is_fresh and self._may_correct(pair)
            trace = pair.is_worth_comparing(may_correct=may_correct) and self._trace(new)
            if not trace or (pair.is_relabelled and any(r.is_correction for _, r in rulings)):
                continue
            if self._is_stale(pair):
                return [(pair.old, Ruling(new_stands=False, is_correction=True))]
            if ruling := rule(pair, trace, self._trace(pair.old), may_correct=may_correct):
                rulings.append((pair.old, ruling))
            elif pair.overlaps:
                self.notes["clash"].append(
                    f"{new.source_file} puts {new.aircraft_id} in the air during "
                    f"{pair.old.source_file}, with other samples. Both are kept: check their "
                    "clocks and aircraft."
                )
        return rulings

    def _may_correct(self, pair: Pair) -> bool:
        new, old = (self._arrivals.get(each.content_digest) for each in (pair.new, pair.old))
        return old is None or (pair.overlaps and new is not None and new > old)

    def _is_stale(self, pair: Pair) -> bool:
        """Whether these samples were corrected before. Put back in place, they undo that."""
        is_put_back = pair.same_path and pair.new.source_file == pair.old.source_file
        return not is_put_back and any(
            each.reason == "corrected" and each.whole_digest == pair.new.whole_digest
            for each in pair.old.superseded
        )

    def _supersede(self, loser: Delivery, winner: Delivery, ruling: Ruling) -> None:
        loser.reason = "corrected" if ruling.is_correction else "duplicate"
        if ruling.is_correction or ruling.is_loser_redundant or not self._trace(loser):
            loser.file = None
        own = (winner.content_digest, winner.whole_digest)
        remembered = [*winner.superseded, *loser.superseded, loser]
        latest = {(each.content_digest, each.whole_digest): each for each in remembered}
        winner.superseded = [each for key, each in latest.items() if key != own]
        loser.superseded = []
        self._touched.add(winner)
        kind, sentence = _explain(loser, winner, ruling)
        self.notes[kind].append(sentence)

    def _name_file(self, flight: Delivery) -> None:
        """A stored file names its flight, so it is written again if the flight's id has changed."""
        ending = f"{NAME_SEPARATOR}{flight.flight_id}.parquet"
        if flight.file and not flight.file.path.endswith(ending) and (trace := self._trace(flight)):
            home = self._store.home
            flight.file = write_channels(home, flight.flight_id, trace.channels, self._options)


def _neighbours(store: Store, offered: Sequence[Delivery]) -> list[Delivery]:
    rows = [{name: getattr(each, name) for name in _OFFERED.names} for each in offered]
    with store.session() as db:
        db.register("offered", pa.Table.from_pylist(rows, _OFFERED))
        flight_ids = [flight_id for (flight_id,) in store.execute(_NEIGHBOURS)]
        db.unregister("offered")
        return load_flights(store, flight_ids)


def _explain(loser: Delivery, winner: Delivery, ruling: Ruling) -> tuple[str, str]:
    if ruling.is_correction and ruling.new_stands:
        return "correction", f"{winner.source_file} replaces {loser.flight_id}."
    if ruling.is_correction:
        return "stale", f"{loser.source_file} holds {winner.flight_id} as it was before correction."
    when = f" of {winner.started_at:%Y-%m-%d %H:%M}" if winner.started_at else ""
    name, kept = loser.source_file, winner.source_file
    if name == kept:
        name, kept = loser.source_path, "the new one" if ruling.new_stands else "the one held"
    sentence = (
        f"{name} ({loser.duration_s:,.0f} s) is the same flight{when} as {kept} "
        f"({winner.duration_s:,.0f} s), which is kept. It counts once."
    )
    if ruling.has_other_values:
        return (
            "other values",
            f"{sentence} Their values differ: if that file is wrong, `phm remove` it.",
        )
    return "duplicate", sentence
