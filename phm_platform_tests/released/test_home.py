"""A home of the release opens whole, migrates in one transaction, and repeats no alarm."""

import duckdb
import pytest

from phm_platform.warehouse import schema
from phm_platform.warehouse.store import Store
from phm_platform_tests.conftest import Phm
from phm_platform_tests.invented import flight, save
from phm_platform_tests.pipeline.alerts.test_delivery import receiver as receiver
from phm_platform_tests.released import unpack_home


@pytest.fixture
def released(tmp_path):
    return Phm(unpack_home(tmp_path / "fleet"))


def stored(phm, like=None):
    """Each table's columns and rows; or, with `like`, only those tables and columns."""
    query = (
        "SELECT schema_name || '.' || table_name, list(column_name ORDER BY column_index) "
        "FROM duckdb_columns() WHERE NOT internal GROUP BY ALL"
    )
    with duckdb.connect(phm.home.working_database, read_only=True) as db:
        shapes = {name: like[name][0] for name in like} if like else dict(db.sql(query).fetchall())
        return {
            name: (columns, db.table(name).select(*map(quoted, columns)).order("ALL").fetchall())
            for name, columns in shapes.items()
        }


def quoted(name):
    return duckdb.SQLExpression(f'"{name}"')


def supplied(tables):
    return {name: t for name, t in tables.items() if name[5:] in schema.SUPPLIED_TABLES}


def test_it_migrates_in_one_transaction_and_keeps_all_that_was_supplied(released, monkeypatch):
    before = stored(released)
    empty = {name for name, (_, rows) in supplied(before).items() if not rows}
    assert empty == {"main.inbox_files", "main.added_failures", "main.added_units"}

    def fail_at_the_end(db, name, value):
        if name == "table_shapes":
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(schema, "_set_fact", fail_at_the_end)
        Store(released.home).fact("format_version")
    assert stored(released) == before

    assert Store(released.home).fact("format_version") == "2"
    kept = supplied(before) | {
        name: before[name] for name in ("bookkeeping.files", "bookkeeping.models")
    }
    assert stored(released, like=kept) == kept


def test_it_runs_counts_its_duplicate_once_and_announces_no_old_alarm(released, receiver, tmp_path):
    before = supplied(stored(released))
    assert "hot section" in released("review", "log").out
    assert "5 flights" in released("status").out
    with released.home.settings_file.open("a") as settings:
        settings.write(f'[automation]\nwebhook_url = "{receiver.url}"\n')

    assert "export_77.parquet" in released("run").err
    assert receiver.messages == []
    assert released.rows("SELECT state FROM alerts WHERE engine_id = 'E1'") == [("open",)]
    assert released.rows("SELECT delivery_id, kept_flight_id FROM superseded_flights") == [
        ("export_77", "a1")
    ]
    assert released.rows("SELECT count(*) FROM engine_cycles WHERE engine_id = 'G-AAAA-1'") == [
        (4,)
    ]
    assert released.rows(
        "SELECT engine_id, flown_at::DATE::TEXT, label FROM health_cases "
        "JOIN engine_cycles USING (engine_id, cycle) ORDER BY ALL"
    ) == [
        ("E1", "2025-05-20", "hot section"),
        ("E2", "2025-04-19", "healthy"),
        ("G-AAAA-1", "2025-03-02", "healthy"),
    ]
    for table in ("samples", "raw_samples", "telemetry_samples", "crack_fits", "events"):
        assert released.rows(f"FROM {table} LIMIT 1"), table
    untouched = {name: table for name, table in before.items() if "flight" not in name}
    assert stored(released, like=untouched) == untouched
    assert released.rows("FROM skipped_work WHERE status = 'failed'") == []
    assert "all is sound" in released("check").out

    again = save(flight("G-AAAA", 2), tmp_path / "again.parquet")
    assert "0 files added" in released("add", "flights", again).out
