"""A flight counts once however it is delivered, and nothing that was sent is lost on a guess."""

import os
import threading
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from phm_platform.pipeline.intake.flights import reading
from phm_platform.pipeline.intake.flights.files import add_flights
from phm_platform.warehouse.cleanup import clean_up
from phm_platform_tests.desk import Desk
from phm_platform_tests.invented import flight, save, undated

CASES = Path(__file__).parents[2] / "cases"
FIRST = flight("G-AAAA", 1)
SECOND = pd.Timedelta(seconds=1)


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.mark.parametrize("together", [False, True])
def test_another_format_name_archive_or_download_adds_no_flight(desk, together):
    for day in range(5):
        save(flight("G-AAAA", day), desk.folder / "a" / f"a{day}.csv")
    save(flight("G-AAAA", 0), desk.folder / "b" / "a0.parquet")
    save(flight("G-AAAA", 1), desk.folder / "b" / "export_77.parquet")
    with zipfile.ZipFile(desk.folder / "b" / "week.zip", "w") as archive:
        for name in ("a2.csv", "a3.csv"):
            archive.write(desk.folder / "a" / name, name)
    save(pd.concat([flight("G-AAAA", 4, hour=h) for h in (8, 9)]), desk.folder / "b" / "dump.csv")
    if not together:
        desk.add("a")
    assert any("counts once" in note for note in desk.add("a", "b").notes)
    assert sorted(desk.flights()) == ["a0", "a1", "a2", "a3", "a4", "dump_f02"]
    again = desk.add("a", "b")
    assert (len(again.unchanged), again.added, again.notes) == (9, [], [])


def test_the_logs_of_two_displays_are_one_flight(desk):
    receipt = desk.add(CASES / "recorders" / "g3x_two_displays")
    assert list(desk.flights()) == ["log_20240517_093000_XXXX"]
    assert any("counts once" in note for note in receipt.notes)


def test_the_power_ups_of_one_download_share_their_aircraft(desk):
    desk.add(CASES / "recorders" / "skyview_wrong_day.csv")
    name = "skyview_wrong_day"
    assert desk.flights("aircraft_id") == {f"{name}_p0{number}": name for number in (1, 2, 3)}


def second_recorder(frame):
    """Half the rate, a clock that is 20 s fast, and noise of its own."""
    noise = np.random.default_rng(0).normal(0, 0.2, len(frame)).round(1)
    late = frame["timestamp"] + pd.Timedelta(seconds=20)
    return frame.assign(timestamp=late, N1_1=frame["N1_1"] + noise)[::2]


@pytest.mark.parametrize(
    "lesser",
    [
        FIRST[:200],
        FIRST[300:],
        FIRST.drop(columns=["N2_1", "N2_2"]),
        second_recorder(FIRST),
        FIRST.drop(columns="tail")[:-1],
        undated(FIRST)[:-1],
    ],
    ids=["start", "end", "channels", "recorder", "no tail", "no date"],
)
def test_the_fuller_delivery_stands_and_the_other_does_if_it_is_removed(desk, lesser):
    desk.send({"lesser.csv": lesser})
    desk.send({"whole.csv": FIRST})
    assert list(desk.flights()) == ["whole"]
    assert desk.send({"lesser_again.parquet": lesser}).added == []
    clean_up(desk.store, 0)
    assert "now counts instead" in desk.remove("whole.csv")
    assert list(desk.flights()) == ["lesser"] and desk.peak_egt("lesser") == lesser["EGT_1"].max()
    desk.remove("lesser")
    assert desk.store.execute("FROM bookkeeping.files") == []


def test_a_correction_stays_however_the_original_comes_again(desk):
    wrong = flight("G-AAAA", 1, warmer_degc=200)
    desk.send({"archive/january/f1.csv": wrong})
    assert "f1.csv replaces f1." in desk.send({"archive/corrected/f1.csv": FIRST}).notes
    for _ in range(2):
        assert desk.add("archive").added == []
    assert desk.send({"resent/f1.parquet": wrong}).added == []
    with_next = pd.concat([wrong, wrong[-1:].assign(timestamp=lambda f: f["timestamp"] + SECOND)])
    assert desk.send({"download.csv": with_next}).added == []
    desk.remove("download.csv")
    desk.store.home.settings_file.write_text('[input]\nunits = { altitude_ft = "m" }')
    assert [path.parent.name for path in desk.add("archive").added] == ["corrected"]
    assert list(desk.flights()) == ["f1"] and desk.peak_egt("f1") == FIRST["EGT_1"].max()
    clean_up(desk.store, 0)
    assert len(list(desk.store.home.root.rglob("*.parquet"))) == 1

    desk.send({"archive/corrected/f1.csv": wrong})  # put back in its place, on purpose
    assert desk.peak_egt("f1") == wrong["EGT_1"].max()


@pytest.mark.parametrize("later", ["a", "b"])
def test_of_a_file_and_its_correction_sent_together_the_later_stands(desk, later):
    frames = {"a": FIRST, "b": flight("G-AAAA", 1, warmer_degc=50)}
    for name, frame in frames.items():
        os.utime(save(frame, desk.folder / name / "f1.csv"), (0, 1e9 + (name == later)))
    desk.add("a", "b")
    assert list(desk.flights()) == ["f1"] and desk.peak_egt("f1") == frames[later]["EGT_1"].max()


@pytest.mark.parametrize("frame", [FIRST, undated(FIRST)], ids=["dated", "undated"])
@pytest.mark.parametrize(("share", "folder"), [(0.25, "a"), (0.25, "b"), (0.995, "a")])
def test_a_broken_transfer_does_not_replace_the_whole(desk, frame, share, folder):
    desk.send({"a/f.csv": frame})
    whole = (desk.folder / "a" / "f.csv").read_bytes()
    (desk.folder / folder).mkdir(exist_ok=True)
    (desk.folder / folder / "f.csv").write_bytes(whole[: int(share * len(whole))])
    assert desk.add(folder).added == []
    assert desk.flights() == {"f": len(frame) - 1}


@pytest.mark.parametrize(
    "mistaken",
    [
        FIRST.assign(timestamp=FIRST["timestamp"] - pd.Timedelta(hours=1)),
        FIRST.assign(timestamp=FIRST["timestamp"] - pd.Timedelta(minutes=1)),
        FIRST.assign(tail="G-AAAB"),
    ],
    ids=["an hour", "a minute", "tail"],
)
def test_a_mended_start_or_aircraft_replaces_the_flight(desk, mistaken):
    desk.send({"a/f.csv": mistaken})
    desk.send({"b/f.csv": FIRST})
    desk.add("a")
    expected = ("G-AAAA", FIRST["timestamp"][0])
    assert desk.flights("(aircraft_id, started_at)") == {"f": expected}


def test_an_aircraft_given_by_flag_can_be_mended_and_holds_for_a_correction(desk):
    desk.send({"g.csv": FIRST}, aircraft="G-WRNG")
    desk.add("g.csv", tail="G-DDDD")
    desk.send({"g.csv": flight("G-AAAA", 1, warmer_degc=9)})
    assert desk.flights("aircraft_id") == {"g": "G-DDDD"}


def test_an_undated_file_is_corrected_by_its_samples_and_not_by_its_path(desk):
    desk.send({"export.csv": undated(FIRST)}, aircraft="G-AAAA")
    receipt = desk.send({"export.csv": undated(flight("G-AAAA", 2))}, aircraft="G-AAAA")
    assert len(desk.flights()) == 2 and any("natural order" in note for note in receipt.notes)
    desk.send({"export.csv": undated(flight("G-AAAA", 1, warmer_degc=30))})
    assert len(desk.flights()) == 2
    assert desk.peak_egt("export") == pytest.approx(FIRST["EGT_1"].max() + 30)


def test_a_rolling_download_keeps_the_flights_that_have_left_it(desk):
    for first in range(3):
        hours = range(8 + first, 10 + first)
        desk.send({"download.csv": pd.concat([flight("G-AAAA", 1, hour=h) for h in hours])})
    assert sorted(desk.flights("hour(started_at + INTERVAL 30 MINUTE)").values()) == [8, 9, 10, 11]


def test_what_is_not_the_same_flight_is_kept(desk):
    other = flight("G-AAAA", 2)
    stuck_clock = other.assign(timestamp=other["timestamp"] - pd.Timedelta(days=1))
    left, right = (flight("G-BBBB", 1).filter(regex=f"^[^_]*$|_{n}$") for n in (1, 2))
    no_tails = {f"{tail}.csv": flight(tail, 1).drop(columns="tail") for tail in "xy"}
    files = {"a.csv": FIRST, "b.csv": stuck_clock, "left.csv": left, "right.csv": right}
    receipt = desk.send(files | no_tails)
    assert len(desk.flights()) == 6
    assert any("check their clocks" in note for note in receipt.notes)
    local = FIRST.assign(timestamp=FIRST["timestamp"] - 4 * 3600 * SECOND)
    assert "seems to repeat a.csv at another hour" in str(desk.send({"local.csv": local}).notes)


def test_an_aircraft_of_another_type_is_pointed_out(desk):
    assert "engines" not in str(desk.send({"twin.csv": FIRST}).notes)
    quads = {f"quad{day}.csv": flight("G-QUAD", day, n_engines=4) for day in range(2)}
    assert "G-QUAD has 4 engines" in str(desk.send(quads).notes)
    assert desk.remove("G-QUAD") == "Removed aircraft G-QUAD and its 2 flights."


def test_a_recording_is_found_however_deep_its_folder(desk):
    folders = [desk.folder.joinpath(*"d" * depth) for depth in range(1, 1101)]
    for folder in folders:
        folder.mkdir()
    FIRST.to_csv(folders[-1] / "f.csv", index=False)
    try:
        assert len(desk.add("d").added) == 1
    finally:  # pytest's own clean-up is recursive
        (folders[-1] / "f.csv").unlink()
        for folder in reversed(folders):
            folder.rmdir()


def test_a_cluster_reads_the_files_and_this_machine_those_that_it_cannot_see(desk, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
    paths = [save(flight("G-AAAA", day), desk.folder / f"f{day}.csv") for day in range(3)]
    readers, read, digest = {}, reading.read_recordings, reading.digest_or_error

    def noting(path, options):
        readers[path.stem] = "Dask" in threading.current_thread().name
        return read(path, options)

    monkeypatch.setattr(reading, "read_recordings", noting)
    monkeypatch.setattr(reading, "digest_or_error", lambda path: path != paths[1] and digest(path))
    alone = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "n_workers": 1}
    with distributed.LocalCluster(**alone, dashboard_address="127.0.0.1:0") as cluster:
        receipt = add_flights(desk.store.home, paths, scheduler=cluster.scheduler_address)
    assert readers == {"f0": True, "f1": False, "f2": True}
    assert len(receipt.added) == 3 and "do not see" in str(receipt.notes)
