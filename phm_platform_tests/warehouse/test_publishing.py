from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from phm_platform.pipeline.records.raw_files import write_channels
from phm_platform.readers import Channel, ReadOptions
from phm_platform.warehouse import Home, open_published, sample_views
from phm_platform.warehouse.cleanup import clean_up
from phm_platform.warehouse.copies import is_published, list_copies
from phm_platform.warehouse.declaration import PrivateTable, layout_of, to_arrow
from phm_platform.warehouse.files import write_file
from phm_platform.warehouse.publishing import publish
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables import all_tables
from phm_platform.warehouse.tables.flights.recordings import Samples
from phm_platform_tests.processes import analyst

SPEED = "SELECT max(n1_pct) FROM samples"


@pytest.fixture
def store(tmp_path):
    return Store(Home(tmp_path / "l'été [1]* a=b"))


def store_sample(store, row):
    with store.session():
        file = write_file(store.home, "samples", to_arrow(Samples, pd.DataFrame([row])))
        store.list_files([(row["flight_id"], "", file)])


def publish_speed(store, n1_pct, grace_s=0):
    row = {"flight_id": "f", "engine_id": "e", "t_s": 0, "is_filled": False, "n1_pct": n1_pct}
    store.delete(Samples, key="f")
    store_sample(store, row)
    publish(store)
    clean_up(store, grace_s)


def speed(store):
    with open_published(store.home) as db:
        return db.sql(SPEED).fetchall()[0][0]


def test_an_empty_store_publishes_every_public_table_typed_and_commented(store):
    publish(store)
    query = "SELECT column_name, data_type, comment FROM duckdb_columns() WHERE table_name = ?"
    with open_published(store.home) as db:
        for name, table in all_tables().items():
            declared = [(c.name, c.sql_type, c.comment) for c in layout_of(table).columns]
            expected = [] if issubclass(table, PrivateTable) else declared
            assert db.execute(query, [name]).fetchall() == expected
        tags = db.sql("SELECT tags FROM duckdb_databases() WHERE NOT internal").fetchall()[0][0]
    assert tags["storage_version"].startswith("v1.0.0")


def test_a_reader_keeps_its_copy_and_its_files_until_it_lets_go(store):
    publish_speed(store, 1)
    with analyst(store.home.database) as ask:
        publish_speed(store, 2)
        publish_speed(store, 3)
        assert (ask(SPEED), speed(store)) == ("[(1.0,)]", 3)
        assert len(list_copies(store.home)) == 2
    clean_up(store, grace_s=0)
    assert len(list_copies(store.home)) == len(list(store.home.root.rglob("*.parquet"))) == 1
    assert speed(store) == 3


def test_nothing_is_deleted_within_the_grace_period(store):
    publish_speed(store, 1)
    store.delete(Samples, key="f")
    publish(store)
    clean_up(store, grace_s=60)
    assert len(list_copies(store.home)) == 2
    assert len(list(store.home.root.rglob("*.parquet"))) == 1


def test_an_analyst_who_writes_locks_nobody_out_of_the_next_copy(store):
    publish_speed(store, 1)
    assert is_published(store.home)
    with analyst(store.home.database, read_only=False) as ask:
        ask("CREATE TABLE mine AS SELECT 1")
        assert not is_published(store.home)
        publish_speed(store, 2)
        assert speed(store) == 2


def test_copies_stop_growing_within_the_grace_period_but_a_notebook_keeps_its_own(store):
    publish_speed(store, 0)
    with open_published(store.home) as notebook:
        for n1_pct in range(1, 6):
            publish_speed(store, n1_pct, grace_s=3600)
        assert len(list_copies(store.home)) == 4
        clean_up(store, grace_s=0)
        assert notebook.sql(SPEED).fetchall() == [(0,)]


def test_the_log_that_an_old_client_leaves_beside_the_link_reaches_no_later_copy(store):
    publish_speed(store, 1)
    log = Path(f"{store.home.database}.wal")
    log.write_bytes(b"an analyst's DELETE")
    assert not is_published(store.home)
    publish(store)
    assert is_published(store.home) and not log.exists()


def test_a_file_that_the_store_never_listed_is_not_deleted(store):
    publish_speed(store, 1)
    store.execute("DELETE FROM bookkeeping.files")
    publish_speed(store, 2)
    assert len(list(store.home.root.rglob("*.parquet"))) == 2


@pytest.mark.parametrize("condition", ["= 'c'", "IN ('c', 'z')"])
def test_a_query_on_one_flight_opens_no_other_flights_file(store, monkeypatch, condition):
    monkeypatch.setattr(sample_views, "_FILES_PER_GROUP", 4)
    for key in "abcdefgh":
        row = {"flight_id": key, "engine_id": "e", "t_s": 0, "is_filled": False}
        store_sample(store, row)
        channel = Channel("N1", "%", np.zeros(1), np.ones(1))
        store.list_files([(key, "", write_channels(store.home, key, [channel], ReadOptions()))])
    publish(store)
    for path in store.home.root.rglob("*~[bdfgh].parquet"):  # a and e give their groups' columns
        path.write_bytes(b"unreadable")
    with open_published(store.home) as db:
        for view in ("samples", "raw_samples"):
            assert db.sql(
                f"SELECT flight_id FROM {view} WHERE flight_id {condition}"
            ).fetchall() == [("c",)]


def test_a_large_query_spills_neither_here_nor_among_the_copies(store):
    publish(store)
    query = "SELECT current_setting('temp_directory')"
    assert Path(store.execute(query)[0][0]).parent == store.home.store
    with open_published(store.home) as db:
        folder = Path(db.sql(query).fetchall()[0][0])
    assert folder.is_absolute() and not folder.is_relative_to(store.home.root)
