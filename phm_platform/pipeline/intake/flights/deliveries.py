"""A flight as one file delivered it, and how deliveries are stored and read back."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from phm_platform.pipeline.intake.flights.likeness import Trace
from phm_platform.pipeline.records.raw_files import RAW_TABLE, read_channels
from phm_platform.readers import ReadOptions, map_channels
from phm_platform.warehouse.declaration import Table, layout_of
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.files import LostFileError, StoredFile
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights.intake import FlightPositions, SupersededFlights
from phm_platform.warehouse.tables.flights.recordings import Flights, FlightSources

SPARE_TABLE = "superseded_samples"
"""What the list of files calls the recordings of duplicates, which are kept but not published."""
WHOLE_MARK = "whole:"


@dataclass(eq=False)
class Delivery:
    """The first fields are the columns of `flights` and `flight_sources`."""

    flight_id: str
    aircraft_id: str
    source_file: str
    started_at: datetime | None
    duration_s: float
    kind: str
    offset_s: float
    source_id: str
    base_id: str
    source_path: str
    content_digest: str
    reading_digest: str
    aircraft_flag: str | None
    recorded_aircraft: str | None
    recorded_start: datetime | None = None
    channel_digests: list[str] = field(default_factory=list)

    file: StoredFile | None = None
    serials: dict[int, str | None] = field(default_factory=dict)
    withdrawn: set[int] = field(default_factory=set)
    """The positions of engines that were removed."""
    superseded: list["Delivery"] = field(default_factory=list)
    reason: str = "duplicate"
    """Why it does not count, if it is among another's `superseded`."""

    @property
    def aircraft(self) -> str | None:
        """None if `aircraft_id` was only made up from the file's name."""
        return self.aircraft_id if self.aircraft_flag or self.recorded_aircraft else None

    @property
    def ended_at(self) -> datetime | None:
        return self.started_at and self.started_at + timedelta(seconds=self.duration_s)

    @property
    def whole_digest(self) -> str:
        """The same for the same samples, aircraft and start, whichever file holds them."""
        return next((mark for mark in self.channel_digests if mark.startswith(WHOLE_MARK)), "")

    def describe(self, trace: Trace) -> None:
        """Note what recognises these samples, and the engines that they name."""
        whole = digest(trace.checksum(), self.recorded_aircraft, str(self.started_at))
        self.channel_digests = [WHOLE_MARK + whole, *trace.marks()]
        self.serials = {p: trace.mapping.serials.get(p) for p in trace.mapping.positions}

    def read(self, home: Home, options: ReadOptions) -> Trace | None:
        """Its samples, unless they are lost."""
        try:
            channels = read_channels(home.root / self.file.path) if self.file else None
        except LostFileError:
            return None
        return Trace(channels, map_channels(channels, options)) if channels else None


def load_flights(store: Store, flight_ids: Collection[str]) -> list[Delivery]:
    """The deliveries that stand for these flights, earliest added first."""
    if not flight_ids:
        return []

    def rows(query: str) -> list[dict[str, Any]]:
        with store.session() as db:
            asked = query.replace("?", "(SELECT unnest(?))")
            return db.sql(asked, params=[list(flight_ids)]).to_arrow_table().to_pylist()

    def built(row: dict[str, Any]) -> Delivery:
        file = StoredFile(RAW_TABLE, row["path"], row["n_rows"]) if row["path"] else None
        return Delivery(**{k: row[k] for k in Delivery.__annotations__ if k in row}, file=file)

    held = {
        row["flight_id"]: built(row)
        for row in rows(
            "SELECT flights.*, source.* EXCLUDE (flight_id, source_file), path, n_rows "
            "FROM flights JOIN flight_sources AS source USING (flight_id) "
            f"LEFT JOIN bookkeeping.files ON key = flight_id AND table_name = '{RAW_TABLE}' "
            "WHERE flight_id IN ? ORDER BY flights.rowid"
        )
    }
    for row in rows("FROM flight_positions WHERE flight_id IN ? ORDER BY position"):
        held[row["flight_id"]].serials[row["position"]] = row["recorded_serial"]
        held[row["flight_id"]].withdrawn |= {row["position"]} if row["is_withdrawn"] else set()
    for row in rows(
        "SELECT spare.*, delivery_id AS flight_id, [whole_digest] AS channel_digests, n_rows "
        "FROM superseded_flights AS spare LEFT JOIN bookkeeping.files USING (path) "
        "WHERE kept_flight_id IN ? ORDER BY spare.rowid"
    ):
        held[row["kept_flight_id"]].superseded.append(built(row))
    return list(held.values())


def delete_flights(store: Store, flight_ids: Collection[str]) -> None:
    """Forget these flights with every delivery of them."""
    if flight_ids:
        for table in (Flights, FlightSources, FlightPositions):
            store.delete(table, flight_id=flight_ids)
        store.delete(SupersededFlights, kept_flight_id=flight_ids)
        store.delete_records("files", table_name=[RAW_TABLE, SPARE_TABLE], key=flight_ids)


def save_flights(store: Store, kept: Sequence[Delivery]) -> None:
    """Store deliveries that stand for flights, with those that they supersede."""
    positions = [
        {
            "flight_id": flight.flight_id,
            "position": position,
            "recorded_serial": serial,
            "is_withdrawn": position in flight.withdrawn,
        }
        for flight in kept
        for position, serial in flight.serials.items()
    ]
    _insert(store, Flights, list(map(vars, kept)))
    _insert(store, FlightSources, list(map(vars, kept)))
    _insert(store, FlightPositions, positions)
    store.list_files([(each.flight_id, each.source_file, each.file) for each in kept if each.file])
    save_superseded(store, kept)


def save_superseded(store: Store, kept: Sequence[Delivery]) -> None:
    rows, files = [], []
    for flight in kept:
        for spare in flight.superseded:
            names = {"delivery_id": spare.flight_id, "kept_flight_id": flight.flight_id}
            stored = {"whole_digest": spare.whole_digest, "path": spare.file and spare.file.path}
            rows.append(vars(spare) | names | stored)
            if spare.file:
                file = StoredFile(SPARE_TABLE, spare.file.path, spare.file.n_rows)
                files.append((flight.flight_id, spare.source_file, file))
    _insert(store, SupersededFlights, rows)
    store.list_files(files)


def _insert(store: Store, table: type[Table], rows: list[dict[str, Any]]) -> None:
    if rows:
        names = [name for name in layout_of(table).column_names if name in rows[0]]
        store.insert(table, pd.DataFrame(rows, columns=names))
