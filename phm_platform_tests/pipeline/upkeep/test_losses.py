"""A home that has lost a file, or that cannot be written, says so and deletes nothing."""

import os
import shutil
import subprocess
import sys

import duckdb
import pytest

import phm_platform
from phm_platform.pipeline.intake.flights.files import add_flights
from phm_platform_tests.conftest import Phm
from phm_platform_tests.homes import run_stages
from phm_platform_tests.invented import flight, save

SAMPLES = "SELECT flight_id, count(*), round(sum(n1_pct)) FROM samples GROUP BY ALL ORDER BY ALL"
RECORDED = "SELECT DISTINCT flight_id FROM raw_samples ORDER BY ALL"


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    folder = tmp_path_factory.mktemp("intact")
    phm = Phm(folder / "home")
    phm.configure("[report]\nafter_run = false\n[storage]\ngrace_period_s = 0\n")
    phm.files = [save(flight("G-AAAA", day), folder / f"f{day}.csv") for day in range(4)]
    add_flights(phm.home, phm.files)
    run_stages(phm.home, last="published_database")
    return phm


@pytest.fixture
def copy(intact, tmp_path):
    return Phm(shutil.copytree(intact.folder, tmp_path / "home", symlinks=True))


def stored(phm, table, flight_id):
    return next(phm.home.sample_files.glob(f"{table}/*/*~{flight_id}.parquet"))


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("share", [0.5, 0, None, "blank"])
def test_without_its_database_a_home_refuses_and_deletes_nothing(intact, copy, share):
    database = copy.home.working_database
    if share in (None, "blank"):
        database.unlink()
    else:
        os.truncate(database, int(share * database.stat().st_size))
    if share == "blank":
        duckdb.connect(database).close()
    held = {*copy.folder.rglob("*.parquet"), *copy.home.copies.iterdir()}
    for command in (["run"], ["run", intact.files[0]], ["check"], ["check", "--repair"]):
        assert "Restore it from a backup" in copy(*command, status=1).err
    assert {*copy.folder.rglob("*.parquet"), *copy.home.copies.iterdir()} == held
    assert copy.rows("SELECT count(*) FROM flights") == [(4,)]


def test_a_run_rebuilds_lost_samples_and_takes_a_lost_recording_when_offered(intact, copy):
    stored(copy, "samples", "f0").unlink()
    os.truncate(stored(copy, "samples", "f1"), 1000)
    stored(copy, "raw_samples", "f2").unlink()
    assert "the recording of f2 (from f2.csv)" in copy("run").err
    assert copy.rows(SAMPLES) == intact.rows(SAMPLES)
    assert copy.rows(RECORDED) == [("f0",), ("f1",), ("f3",)]
    assert "1 file added, 3 already there" in copy("run", *intact.files).out
    assert copy.rows(RECORDED) == intact.rows(RECORDED)


def test_check_names_the_flights_of_damaged_files_and_repairs_them(intact, copy, tmp_path):
    assert phm_platform.connect(intact.folder).check().is_sound
    elsewhere = save(flight("G-AAAA", 9), tmp_path / "gone" / "f9.csv")
    add_flights(copy.home, [elsewhere])
    elsewhere.unlink()
    for table, flight_id in [("samples", "f0"), ("raw_samples", "f1"), ("raw_samples", "f9")]:
        flip_a_bit(stored(copy, table, flight_id))
    os.truncate(copy.home.database.resolve(), 20_000)
    found = copy("check", status=1).out
    assert all(words in found for words in ("samples of f0", "f1 (from f1.csv), f9", "phm.duckdb"))

    fleet = phm_platform.connect(copy.folder)
    assert fleet.check(repair=True).lost_flights == ["f9"]
    assert copy.rows(SAMPLES) == intact.rows(SAMPLES)
    assert fleet.check(save(flight("G-AAAA", 9), tmp_path / "f9.csv"), repair=True).is_sound
    assert len(copy.rows(SAMPLES)) == len(copy.rows(RECORDED)) == 5


def in_another_process(program, *wrapper):
    preamble = "import resource, signal, sys; from phm_platform.cli import main\n"
    command = [*wrapper, sys.executable, "-c", preamble + program]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    return done


@pytest.mark.skipif(os.geteuid() == 0 and not shutil.which("setpriv"), reason="root may write")
def test_a_read_only_home_answers_questions_and_refuses_changes(copy):
    unprivileged = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)
    program = f"""
for command, status in [("status", 0), ("review", 0), ("review log", 0), ("sql FROM/**/flights", 0),
        ("explain flight f0", 0), ("run", 1)]:
    assert main([*command.split(), "--home", {str(copy.folder)!r}]) == status, command
"""
    subprocess.run(["chmod", "-R", "a-w", copy.folder], check=True)
    try:
        done = in_another_process(program, *unprivileged)
    finally:
        subprocess.run(["chmod", "-R", "u+w", copy.folder], check=True)
    assert "4 flights" in done.stdout and "is read-only" in done.stderr


def test_a_disk_without_room_gets_a_sentence_and_loses_nothing(copy, tmp_path):
    """A limit on the size of files stops now the samples, and now the database."""
    new = save(flight("G-AAAA", 9), tmp_path / "f9.csv")
    program = f"""
from pathlib import Path
from phm_platform.pipeline.intake.flights.files import add_flights
from phm_platform.warehouse import Home
for limit in (1_000, 50_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, -1))
    try:
        add_flights(Home(Path({str(copy.folder)!r})), [Path({str(new)!r})])
    except OSError as error:
        print(error)
"""
    assert in_another_process(program).stdout.count("File too large") == 2
    add_flights(copy.home, [new])
    run_stages(copy.home, last="published_database")
    assert len(copy.rows(SAMPLES)) == 5
