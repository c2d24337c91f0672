import numpy as np
import pytest

from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.bookkeeping import RejectedFiles
from phm_platform.warehouse.tables.cracks import CrackReadings, CrackSpecimens

PLATE = ["--geometry-factor", 1.12, "--stress-range-mpa", 80, "--load-ratio", 0.1]
RECORD = "cycles,a_mm\n0,10\n900,11\n1700,12\n2400,13\n"


@pytest.fixture
def add(phm, tmp_path):
    def write_and_add(text, *flags, name="t.csv", status=0):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return phm("add", "cracks", path, *flags, status=status)

    return write_and_add


def held(phm, table=CrackReadings):
    return Store(phm.home).read(table)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("Cycle\tLength, mm\n0\t12,7\n900\t25,4\n", []),
        ("N (cycles),Crack length (in)\n0,0.5\n900,1.0\n", []),
        ("N [kcycles],2a [mm]\n0,25.4\n0.9,50.8\n", []),
        ("N;a\n0;0,5\n900;1\n", ["--length-unit", "in"]),
        ("t,LW,x_m\n1,0,0.0127\n2,900,0.0254\n",
         ["--cycles-column", "lw", "--length-column", "x_m"]),
    ],
)  # fmt: skip
def test_a_record_reads_the_same_however_it_is_spelled(phm, add, text, flags):
    add(text, *PLATE, *flags)
    np.testing.assert_allclose(held(phm)[["cycles", "length_mm"]], [[0, 12.7], [900, 25.4]])


@pytest.mark.parametrize(
    ("header", "flags"),
    [
        ("ΔK (ksi√in),da/dN (in/cycle)", []),
        ("dK [ksi in^0.5],dadN_in_per_cycle", []),
        ("delta_K,dadN", ["--delta-k-unit", "ksi-sqrt-in", "--rate-unit", "in/cycle"]),
    ],
)
def test_ready_rates_are_converted(phm, add, header, flags):
    add(f"{header}\n10,1e-6\n20,1e-5\n", *flags)
    expected = [[10.988, 2.54e-8], [21.977, 2.54e-7]]
    np.testing.assert_allclose(held(phm)[["delta_k", "da_dn"]], expected, rtol=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "specimen,cycles,a_mm\n007,0,10\n7,0,10\n007,500,11\n7,800,11\n7,900,12\n",
        "specimen,cycles,a_mm\n007,0,10\n,500,11\n7,0,10\n,800,11\n,900,12\n",
        "a_mm,007,7\n10,0,0\n11,500,800\n12,,900\n",
        "cycles,007 (mm),7 (mm)\n0,10,10\n500,11,\n800,,11\n900,,12\n",
    ],
)
def test_long_and_wide_tables_give_the_same_specimens(phm, add, text):
    add(text, *PLATE)
    assert held(phm)[["specimen_id", "cycles", "length_mm"]].to_numpy().tolist() == [
        ["t-007", 0, 10], ["t-007", 500, 11], ["t-7", 0, 10], ["t-7", 800, 11], ["t-7", 900, 12],
    ]  # fmt: skip


def test_columns_give_each_specimen_its_group_and_load(phm, add):
    rows = [
        f"{name},{lab},{ratio},{load},{20 + n / 7:.2f},{100 * n},{20 + n}"
        for name, lab, ratio, load in [("x", "north", 0.1, 9), ("y", "south", 0.5, 12)]
        for n in range(4)
    ]
    text = "\n".join(["specimen,lab,R,max_load_kn,temperature,cycles,a_mm", *rows])
    add(text, "--geometry", "ct", "--width-mm", 50, "--thickness-mm", 9, "--group-by", "lab")
    columns = ["specimen_id", "group_id", "load_ratio", "max_load_kn"]
    assert held(phm, CrackSpecimens)[columns].to_numpy().tolist() == [
        ["t-north-x-R0.1", "lab north", 0.1, 9],
        ["t-south-y-R0.5", "lab south", 0.5, 12],
    ]


def test_a_row_without_its_load_ratio_is_left_out_and_counted(phm, add):
    text = "id,R,dK_MPa_sqrt_m,rate_m\n1,0.1,5,1e-9\n2,0.5,6,1e-8\n3,,7,1e-8\n4,0.1,8,1e-8\n"
    assert "Left out 1 of the rows" in add(text).err
    assert held(phm)["specimen_id"].tolist() == ["t-R0.1", "t-R0.1", "t-R0.5"]


def test_a_table_of_geometry_factors_is_stored_in_mm(phm, add, tmp_path):
    (tmp_path / "y.csv").write_text("a (in),Y\n0.25,1.1\n1,1.4\n")
    add(RECORD, "--geometry-table", tmp_path / "y.csv", *PLATE[2:])
    [specimen] = held(phm, CrackSpecimens).itertuples()
    np.testing.assert_allclose(
        [specimen.factor_lengths_mm, specimen.factors], [[6.35, 25.4], [1.1, 1.4]]
    )


def test_adding_again_changes_nothing_unless_the_file_or_a_flag_did(phm, add):
    add(RECORD, *PLATE)
    assert "1 already there" in add(RECORD, *PLATE).out
    assert "1 already there" in add(RECORD, *PLATE, name="moved/t.csv").out
    assert "Replaced" in add(RECORD, *PLATE[:-1], 0.3).err
    assert "Replaced" in add(RECORD + "3000,14\n", *PLATE[:-1], 0.3).err
    assert len(held(phm)) == 5
    assert held(phm, CrackSpecimens)["load_ratio"].tolist() == [0.3]


def test_another_file_of_the_same_name_replaces_nothing(phm, add):
    add(RECORD, *PLATE)
    assert "--prefix" in add(RECORD + "3000,14\n", *PLATE, name="b/t.csv", status=3).err
    add(RECORD + "3000,14\n", *PLATE, "--prefix", "b-", name="b/t.csv")
    assert held(phm).groupby("specimen_id").size().to_dict() == {"b-t": 5, "t": 4}


@pytest.mark.parametrize(
    ("text", "flags", "reason"),
    [
        (RECORD.replace("a_mm", "a"), PLATE, "give --length-unit"),
        (RECORD, [*PLATE, "--length-unit", "in"], "contradicts --length-unit"),
        (RECORD.replace("1700", "800"), PLATE, "900 is followed by 800"),
        (RECORD.replace("cycles", "hours"), PLATE, "--cycles-column"),
        (RECORD, [], "needs --geometry"),
        (RECORD, ["--geometry", "mt", "--width-mm", 6, *PLATE[2:]], "suits the geometry"),
        ("R,N,a_mm\n0.5,0,10\n0.5,9,11\n", PLATE, "against --load-ratio"),
    ],
)
def test_a_bad_file_is_rejected_with_its_reason(phm, add, text, flags, reason):
    assert reason in add(text, *flags, status=3).err
    assert reason in held(phm, RejectedFiles)["reason"].item()
    assert held(phm).empty


def test_the_files_after_a_bad_one_are_added(phm, tmp_path):
    for name, text in [("bad.csv", ""), ("good.csv", RECORD)]:
        (tmp_path / name).write_text(text)
    phm("add", "cracks", tmp_path / "bad.csv", tmp_path / "good.csv", *PLATE, status=3)
    assert held(phm, CrackSpecimens)["specimen_id"].tolist() == ["good"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--geometry", "ct", "--load-ratio", 0.1], "needs --width-mm, --thickness-mm"),
        ([*PLATE[:-1], 1.5], "--load-ratio must be below 1"),
        ([*PLATE, "--geometry", "ct"], "only one of"),
        ([*PLATE, "--length-unit", "kg"], "--length-unit takes"),
        ([*PLATE, "--paris-window", 9, 3], "lower delta K"),
    ],
)
def test_wrong_flags_are_wrong_usage(add, flags, message):
    assert message in add(RECORD, *flags, status=2).err
