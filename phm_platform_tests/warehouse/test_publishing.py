import pandas as pd
import pytest

from phm_platform.warehouse import Home, open_published
from phm_platform.warehouse.cleanup import clean_up
from phm_platform.warehouse.declaration import PrivateTable, layout_of
from phm_platform.warehouse.publishing import is_published, list_copies, publish
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables import all_tables
from phm_platform.warehouse.tables.flights.recordings import Samples
from phm_platform_tests.processes import analyst

SPEED = "SELECT max(n1_pct) FROM samples"


@pytest.fixture
def store(tmp_path):
    return Store(Home(tmp_path / "l'été [1]* a=b"))


def publish_speed(store, n1_pct):
    row = {"flight_id": "f", "engine_id": "e", "t_s": 0, "is_filled": False, "n1_pct": n1_pct}
    store.delete(Samples, key="f")
    store.insert_file(Samples, pd.DataFrame([row]), key="f", source_file="")
    publish(store)
    clean_up(store, grace_s=0)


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
