import duckdb
import pytest

from phm_platform.warehouse import open_published
from phm_platform.warehouse.quoting import identifier, literal
from phm_platform_tests.conftest import Phm, built_once

FEW_PAGES = "[report]\nmax_flight_pages = 1\n"


class Results(Phm):
    """A home that holds nothing but a published database, which a test may edit."""

    def edit(self, *statements):
        with duckdb.connect(self.home.database) as db:
            for statement in statements:
                db.execute(statement)

    def rename(self, names):
        """Replace whole names in every column of text."""
        columns = self.rows(
            "SELECT table_name, column_name, data_type FROM duckdb_columns() "
            "WHERE data_type LIKE 'VARCHAR%' AND NOT internal"
        )
        cases = " ".join(f"WHEN {literal(old)} THEN {literal(new)}" for old, new in names.items())
        changes = {}
        for table, column, data_type in columns:
            name = identifier(column)
            renamed = f"CASE {name} {cases} ELSE {name} END"
            if data_type.endswith("[]"):
                renamed = f"[CASE item {cases} ELSE item END FOR item IN {name}]"
            changes.setdefault(table, []).append(f"{name} = {renamed}")
        self.edit(*(f"UPDATE {table} SET {', '.join(sets)}" for table, sets in changes.items()))

    def pages(self):
        """Each page's path in the report, with its time of writing."""
        folder = self.home.report
        return {str(p.relative_to(folder)): p.stat().st_mtime_ns for p in folder.rglob("*.html")}


@pytest.fixture(scope="session")
def demo_tables(demo, tmp_path_factory):
    """The demo's results as plain tables, with the samples of its 12 most unusual flights."""
    with built_once(tmp_path_factory, "demo_tables.duckdb") as file:
        if not file.exists():
            _copy_tables(demo.home, file)
    return file


def _copy_tables(home, file):
    kept = "SELECT flight_id FROM flight_scores GROUP BY ALL ORDER BY max(score) DESC LIMIT 12"
    narrowed = {"samples": f"WHERE flight_id IN ({kept})"}
    narrowed |= dict.fromkeys(["raw_samples", "telemetry_samples"], "LIMIT 0")
    with open_published(home) as source, duckdb.connect(file) as copy:
        for (name,) in source.execute("SHOW TABLES").fetchall():
            copy.register(
                "rows", source.sql(f"FROM {name} {narrowed.get(name, '')}").to_arrow_table()
            )
            copy.execute(f"CREATE TABLE {name} AS FROM rows")


@pytest.fixture
def results(demo_tables, tmp_path):
    copy = Results(tmp_path / "results")
    copy.configure(FEW_PAGES)
    copy.home.database.write_bytes(demo_tables.read_bytes())
    return copy
