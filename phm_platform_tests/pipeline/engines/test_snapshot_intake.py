"""Files of snapshots and events: how they are read, corrected, refused and withdrawn."""

import gzip

import pandas as pd
import pytest

from phm_platform.errors import InputError
from phm_platform.methods.snapshots.maintenance import kind_of, module_of, systems_of
from phm_platform.pipeline.intake.engines.engine_tables import withdraw_engine_rows
from phm_platform.pipeline.intake.engines.snapshot_files import read_snapshot_file
from phm_platform.settings import Settings
from phm_platform.warehouse.store import Store

TWO_CYCLES = "engine,cycle,EGT (degC)\n007,1,600\n007,2,601\n"


@pytest.fixture
def write(tmp_path):
    def write_file(text, name="trend.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write_file


def read(path, *columns):
    values = pd.concat(read_snapshot_file(path, "", Settings()).parts())
    return sorted(values[list(columns)].itertuples(index=False, name=None))


def held(phm, query):
    return Store(phm.home).execute(query)


@pytest.mark.parametrize(
    "text",
    [
        TWO_CYCLES,
        "ESN;CSN;EGT;remark\n007;2;601,0;ok\n007;1;600,0;ok\n007;1;600,0;again\n",
        "unit_number,time_in_cycles,EGT\n007,1,600\n007,2,601\n007,3,\n",
        "engine_id,cycle,parameter,value,limit\n007,1,EGT,600,850\n007,2,EGT,601,850\n",
    ],
)
def test_layouts_give_the_same_values(write, text):
    assert read(write(text), "engine_id", "cycle", "name", "value") == [
        ("007", 1, "EGT", 600),
        ("007", 2, "EGT", 601),
    ]


def test_an_engine_may_be_an_aircraft_and_a_position(write):
    path = write("tail,engine,date,time,EGT\nF-GKXA,2,13/01/2024,08:30,600\n")
    assert read(path, "engine_id", "flown_at") == [("F-GKXA-2", pd.Timestamp("2024-01-13 08:30"))]


def test_ids_that_look_alike_are_one_engine(write):
    path = write("engine,cycle,EGT\nZ\u00fc 1,1,600\nZu\u0308\u00a01,2,601\n")
    assert read(path, "engine_id") == [("Z\u00fc 1",)] * 2


def test_a_cmapss_file_is_read_as_published(tmp_path):
    path = tmp_path / "train_FD001.txt.gz"
    lines = (" ".join(map(str, [4, cycle, *range(100, 124)])) + "  \n" for cycle in (1, 2))
    path.write_bytes(gzip.compress("".join(lines).encode()))
    file = read_snapshot_file(path, "train-", Settings())
    values = pd.concat(file.parts()).set_index(["engine_id", "cycle", "name"])["value"]
    assert (len(values), values["train-4", 2, "T50"], values["train-4", 1, "W32"]) == (48, 106, 123)


@pytest.mark.parametrize(
    ("context", "regimes"), [("cruise_mach", {"takeoff", "cruise"}), ("oat", {"added"})]
)
def test_names_give_the_regime_unless_a_condition_is_shared(write, context, regimes):
    path = write(f"engine,cycle,takeoff_egt,cruise_egt,{context}\nA,1,800,600,0.8\n")
    assert {regime for (regime,) in read(path, "regime")} == regimes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("cycle,EGT\n1,600\n", "no column such as engine"),
        ("engine,EGT\nA,600\n", "no column such as cycle or date"),
        ("engine,cycle,OAT,RUL\nA,1,15,99\n", "no column of numbers that tells of the engine"),
        ("engine,cycle,EGT\nA,1,600\n,2,600\n", "row 2 names no engine"),
        ("engine,cycle,EGT\nA,1,600\nA,1.5,600\n", "row 2 has the cycle '1.5'"),
        ("engine,cycle,EGT\nA,1,600\nA,1,600\nA,1,610\n", "row 3 repeats cycle 1 of engine A"),
        ("engine,date,EGT\nA,01/02/2024,600\n", "order of day and month"),
        ("112 1\n98 2\n69 3\n", "no header, and 2 columns"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(write, text, cause):
    with pytest.raises(InputError, match=rf"trend\.csv.*{cause}"):
        read(write(text))


def test_a_file_corrects_itself_but_never_another(phm, write):
    phm("add", "snapshots", write(TWO_CYCLES))
    assert "1 already there" in phm("add", "snapshots", write(TWO_CYCLES, "copy.csv")).out
    correction = "engine,cycle,Egt (°C)\n007,2,611\n007,3,612\n"
    others = write(correction, "other.csv"), write("engine,cycle,EGT (degF)\nB,1,1100\n", "us.csv")
    refusals = phm("add", "snapshots", *others, status=3).err
    assert "other values than trend.csv" in refusals and "trend.csv gave it in degC" in refusals
    assert "Replaced 1 of" in phm("add", "snapshots", write(correction)).err
    assert held(phm, "SELECT value FROM added_snapshots ORDER BY cycle") == [(600,), (611,), (612,)]


def test_files_and_engines_can_be_withdrawn(phm, write):
    failed = write(TWO_CYCLES + "008,1,590\n")
    phm("add", "snapshots", failed, "--run-to-failure")
    assert "was added with --run-to-failure" in phm("add", "snapshots", failed).err
    phm("add", "events", write("engine,cycle,event\n007,2,wash\n008,1,wash\n", "log.csv"))
    store = Store(phm.home)
    assert withdraw_engine_rows(store, "nothing.csv") is None
    assert "snapshot values: 2, events: 1" in withdraw_engine_rows(store, "007")
    assert held(phm, "SELECT engine_id FROM added_failures") == [("008",)]
    assert "snapshot values: 1, events: 0" in withdraw_engine_rows(store, str(failed))
    assert held(phm, "FROM added_failures") == held(phm, "FROM added_units") == []
    assert held(phm, "SELECT engine_id FROM added_events") == [("008",)]


@pytest.mark.parametrize(
    ("kind", "phrases"),
    [
        ("wash", "Water wash|core_wash|compressor cleaning"),
        ("repair", "part change|No. 2 bearing replaced|valve removed and replaced|washer replaced"),
        ("removal", "Removed|unplanned removal|removed for vibration|engine change|Shop visit"),
        ("wash", "Core wash, no defects noted|Compressor wash as scheduled"),
        ("repair", "Fuel pump replaced, no leaks"),
        ("removal", "Engine removed, no fault found|Engine removal NFF"),
        ("finding", "bleed leak|HPT damage found|failure"),
        ("other", "no leak found|NFF|wash not done|wash planned|valve to be replaced|inspection"),
    ],
)
def test_the_kind_of_an_event_is_read_from_its_words(kind, phrases):
    assert [each for each in phrases.split("|") if kind_of(each) != kind] == []


@pytest.mark.parametrize(
    ("words", "kind", "module", "systems"),
    [
        ("HPC WW", "wash", "hpc", "gas_path"),
        ("HP turbine performance restoration", "removal", "hpt", "gas_path vibration oil other"),
        ("Fan blades re-lubricated", "repair", "fan", "vibration"),
        ("LPT balance", "repair", "lpt", "vibration"),
        ("Oil filter changed", "repair", None, "oil"),
        ("EGT harness replaced", "repair", None, "gas_path"),
        ("part change", "repair", None, "gas_path vibration oil other"),
        ("HPT damage found", "finding", "hpt", ""),
    ],
)
def test_an_event_names_its_module_and_what_it_touches(words, kind, module, systems):
    assert (kind_of(words), module_of(words)) == (kind, module)
    assert systems_of(kind, words) == systems.split()


def test_events_keep_their_words_and_are_never_dropped_silently(phm, write):
    header = "ESN,date,type,diagnosis,notes\n"
    rows = "007,2024-01-05,Water wash,,routine\n", "007,2024-02-01,,bleed leak,\n"
    said = phm("add", "events", write(header + "".join(rows))).err
    assert "Read as 'wash': Water wash." in said and "no flights or snapshots yet: 007" in said
    assert "1 already there" in phm("add", "events", write(header + "".join(rows))).out
    moved = header + rows[0].replace("01-05", "01-06") + rows[1]
    assert "Kept 1 of the events" in phm("add", "events", write(moved)).err
    assert held(phm, "SELECT kind, label, note FROM added_events ORDER BY occurred_at") == [
        *[("wash", None, "Water wash: routine")] * 2,
        ("finding", "bleed leak", None),
    ]
    assert "what happened" in phm("add", "events", write(TWO_CYCLES), status=3).err
