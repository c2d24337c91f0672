import csv
import io
import json
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

from phm_platform.warehouse.publishing import publish
from phm_platform.warehouse.store import Store
from phm_platform_tests.conftest import Phm

AWKWARD = """SELECT '=1+1' AS "@a", -2 AS b, 'nan'::DOUBLE AS c, '[bold]é,"' AS d, [1.5] AS e"""


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    phm = Phm(tmp_path_factory.mktemp("home"))
    publish(Store(phm.home))
    return phm


def test_csv_keeps_numbers_and_lets_no_text_start_a_formula(empty):
    header, row = csv.reader(io.StringIO(empty("sql", AWKWARD, "--format", "csv").out))
    assert (header[0], row) == ("'@a", ["'=1+1", "-2", "nan", '[bold]é,"', "[1.5]"])


def test_json_is_valid(empty):
    assert json.loads(empty("sql", AWKWARD, "--format", "json").out) == [
        {"@a": "=1+1", "b": -2, "c": None, "d": '[bold]é,"', "e": [1.5]}
    ]
    assert json.loads(empty("sql", "FROM flights", "--format", "json").out) == []


def test_parquet_goes_to_a_file(empty, tmp_path):
    empty("sql", AWKWARD, "--format", "parquet", "--output", tmp_path / "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet")["@a"].to_pylist() == ["=1+1"]


def test_a_table_shows_markup_and_escape_codes_as_text(empty):
    assert "[bold]\\x1b[2J" in empty("sql", "SELECT '[bold]' || chr(27) || '[2J'").out


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("DELETE FROM flights", "read-only"),
        ("SELECT 1; COPY flights TO 'out.csv'", "read-only"),
        ("SELECT nothing FROM flights", "nothing"),
        ("SELEC 1", "syntax"),
    ],
)
def test_a_wrong_query_gets_a_sentence(empty, query, words):
    assert words in empty("sql", query, status=1).err


@pytest.mark.parametrize(
    "query",
    [
        "EXPLAIN ANALYZE COPY flights TO '{}'",
        "/* é */ explain (analyze, format json) copy flights to '{}'",
        "WITH sent AS (COPY flights TO '{}') SELECT 1",
        "COPY (PIVOT flights ON kind USING count(*)) TO '{}'",
        "EXPORT DATABASE '{}'",
        "FROM enable_logging(storage = 'file', storage_path = '{}')",
    ],
)
def test_no_query_writes_a_file(empty, tmp_path, query):
    assert "read-only" in empty("sql", query.format(tmp_path / "out"), status=1).err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("query", "shown"),
    [
        ("PIVOT (SELECT 'ground' AS kind) ON kind USING count(*)", "ground"),
        ("WITH f AS (SELECT 'bench' AS kind) PIVOT f ON kind USING count(*);", "bench"),
        ("EXPLAIN ANALYZE SELECT 1.5 || '(copy' FROM flights WHERE 1 >= 0", "analyzed_plan"),
        ("SUMMARIZE flights", "aircraft_id"),
        ("SELECT now() AS moment -- (copy)", "moment"),
    ],
)
def test_any_query_that_only_reads_is_allowed(empty, query, shown):
    assert shown in empty("sql", query, "--format", "csv").out


def test_an_export_harms_neither_the_home_nor_the_last_export(empty, tmp_path):
    (tmp_path / "link").symlink_to(empty.home.working_database)
    home = empty.home
    for path in (home.database, home.settings_file, home.copies / "new.csv", tmp_path / "link"):
        assert "belongs to the home" in empty("sql", "SELECT 1", "-o", path, status=2).err
    (kept := tmp_path / "kept.csv").write_text("yesterday")
    late = "SELECT CASE WHEN range < 99999 THEN '1' ELSE 'x' END::INT FROM range(100000)"
    empty("sql", late, "--format", "csv", "-o", kept, status=1)
    assert kept.read_text() == "yesterday" and len(list(tmp_path.iterdir())) == 2
    assert "Cannot write" in empty("sql", "SELECT 1", "-o", tmp_path / "no" / "a", status=1).err
    empty("sql", "SELECT 1 AS a", "--format", "csv", "-o", empty.folder / "mine.csv")
    assert (empty.folder / "mine.csv").read_text() == "a\n1\n"


def test_a_home_that_holds_nothing_says_what_to_do_and_is_not_created(phm):
    assert "phm run" in phm("sql", "SELECT 1", status=1).err
    assert "phm run" in phm("status").out
    assert not phm.folder.exists()


def test_wrong_usage_has_status_2(phm):
    assert "no-such-file" in phm("run", "no-such-file", status=2).err
    phm.configure("[phases]\nrules = 'joined'")
    assert "phases.rules" in phm("run", status=2).err


def test_the_command_starts_without_the_heavy_libraries():
    heavy = "{'dagster', 'duckdb', 'numpy', 'pandas', 'pydantic'}"
    program = f"import sys, phm_platform.cli; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
