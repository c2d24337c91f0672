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
