from hashlib import md5

import duckdb
import numpy as np
import pandas as pd
import pytest

from phm_platform.errors import PhmError
from phm_platform.warehouse import Home
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.digests import rows_hash_sql
from phm_platform.warehouse.ledger import table_revisions
from phm_platform.warehouse.schema import upgrade
from phm_platform.warehouse.shipped import sql_scripts
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.bookkeeping import RejectedFiles

AWKWARD = "o'; DROP TABLE flights; --\"é,/"


@pytest.fixture
def store(tmp_path):
    return Store(Home(tmp_path))


def rejected(*names):
    return pd.DataFrame({"source_file": names, "reason": "bad", "source_path": names})


def test_text_stays_text(store):
    store.insert(RejectedFiles, rejected(AWKWARD, "b", "c"))
    assert store.read(RejectedFiles, source_file=AWKWARD)["source_file"].tolist() == [AWKWARD]
    store.delete(RejectedFiles, source_file=[AWKWARD, "c"])
    store.delete(RejectedFiles, source_file=[])
    assert store.read(RejectedFiles)["source_file"].tolist() == ["b"]


def test_a_failed_transaction_leaves_nothing_and_frees_the_database(store):
    with pytest.raises(ZeroDivisionError), store.transaction():
        with store.transaction():
            store.insert(RejectedFiles, rejected("a"))
        raise ZeroDivisionError
    with duckdb.connect(store.home.working_database, read_only=True) as db:
        assert db.sql("FROM rejected_files").fetchall() == []


def test_a_model_gets_a_new_version_only_when_it_differs(store):
    versions = []
    for weights in ([1.0], [1.0], [2.0]):
        store.save_model("maps", "", {"weights": np.array(weights), "name": np.array("é")})
        versions.append(store.model("maps").version)
    assert versions == [1, 1, 2]
    assert store.model("maps").arrays["weights"].tolist() == [2.0]


def test_a_model_is_never_pickled(store):
    with pytest.raises(ValueError, match="pickle"):
        store.save_model("maps", "", {"thing": np.array([{}], dtype=object)})


def test_a_home_of_a_newer_format_is_refused(store):
    store.set_fact("format_version", "99")
    with pytest.raises(PhmError, match=r"format 99.*newer version"):
        Store(store.home).read(RejectedFiles)


def test_migrations_run_together_or_not_at_all(store, tmp_path):
    store.insert(RejectedFiles, rejected("a"))
    current = store.fact("format_version")
    good, bad = tmp_path / "good.sql", tmp_path / "bad.sql"
    good.write_text("UPDATE rejected_files SET reason = 'migrated';")
    bad.write_text("UPDATE no_such_table SET x = 1;")

    with store.session() as db, pytest.raises(duckdb.CatalogException):
        upgrade(db, tmp_path, [*sql_scripts("migrations"), good, bad])
    assert store.fact("format_version") == current
    assert store.read(RejectedFiles)["reason"].tolist() == ["bad"]

    with store.session() as db:
        upgrade(db, tmp_path, [*sql_scripts("migrations"), good])
    assert int(store.fact("format_version")) == int(current) + 1
    assert store.read(RejectedFiles)["reason"].tolist() == ["migrated"]


def as_formerly_declared(store, *statements):
    for statement in (*statements, "DELETE FROM bookkeeping.facts WHERE name = 'table_shapes'"):
        store.execute(statement)
    return Store(store.home)


def test_a_table_gains_its_new_nullable_columns_and_keeps_its_rows(store):
    reopened = as_formerly_declared(
        store,
        "ALTER TABLE flights DROP started_at",
        "INSERT INTO flights (flight_id, aircraft_id, source_file, duration_s, kind, offset_s) "
        "VALUES ('a', 'N1', 'a.csv', 60, 'flight', 0)",
    )
    assert reopened.execute("SELECT flight_id, started_at FROM flights") == [("a", None)]
    assert table_revisions(reopened) == {}


def test_a_computed_table_of_another_shape_is_rebuilt_and_marked(store):
    reopened = as_formerly_declared(store, "CREATE OR REPLACE TABLE segments AS SELECT 1 AS old")
    assert reopened.execute("SELECT level_pct FROM segments") == []
    assert list(table_revisions(reopened)) == ["segments"]


def test_supplied_values_are_never_dropped_by_an_upgrade(store):
    store.insert(RejectedFiles, rejected("a"))
    reopened = as_formerly_declared(store, "ALTER TABLE rejected_files ADD remark TEXT DEFAULT 'x'")
    with pytest.raises(PhmError, match="cannot keep all of the table rejected_files"):
        reopened.read(RejectedFiles)
    assert store.execute("SELECT remark FROM rejected_files") == [("x",)]


def test_the_hash_of_rows_is_pinned_and_ignores_their_order(store):
    store.insert(RejectedFiles, rejected("b", "a"))
    texts = [f"source_file={name}\x1freason=bad\x1fsource_path={name}" for name in "ab"]
    expected = sum(int.from_bytes(md5(text.encode()).digest()[8:], "little") for text in texts)
    query = f"SELECT {rows_hash_sql(layout_of(RejectedFiles))} FROM rejected_files"
    assert store.execute(query) == [(str(expected),)]
