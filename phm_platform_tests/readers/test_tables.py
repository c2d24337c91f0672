import gzip
import io
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from phm_platform.errors import InputError
from phm_platform.readers import read_table
from phm_platform_tests.readers.samples import CSV, FRAME, written

HEADER, BODY = CSV.split("\n", 1)
LINES = BODY.splitlines(keepends=True)
EUROPEAN = CSV.replace(",", ";").replace(".", ",")

SAME_TABLE = {
    "utf-8 mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 without mark": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "windows line ends": CSV.replace("\n", "\r\n"),
    "doubled line ends": CSV.replace("\n", "\r\r\n"),
    "mac line ends": CSV.replace("\n", "\r"),
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", "|"),
    "blanks": CSV.replace(",", "   "),
    "decimal commas": EUROPEAN,
    "decimal commas and blanks": EUROPEAN.replace(";", " "),
    "quoted decimal commas": "".join(f'"{x}"\n' for x in EUROPEAN.split()).replace(";", '","'),
    "declared separator": "sep=;\n" + EUROPEAN,
    "padding": CSV.replace(",", " ,   "),
    "padded quotes": "".join(f'"{x}"\n' for x in CSV.split()).replace(",", '", "'),
    "titles": "Engine run, 3 May\nRate:,8\n\n" + CSV,
    "titles padded by a spreadsheet": "Engine run,,\nRate,8,\n,,\n" + CSV,
    "title with commas over semicolons": "Run 7, cell 2, May, 2024\n" + EUROPEAN,
    "title with an open quote": 'Probe 3" from the wall\n' + CSV,
    "comments": "# made by, a logger\n" + CSV.replace("\n5.0", "\n# pause\n5.0"),
    "commented header": "# " + CSV,
    "unit and type rows": f"{HEADER}\n(s),(%),()\nNUMBER,NUMBER,NUMBER\n{BODY}",
    "empty rows": CSV.replace("\n", "\n\n,,\n"),
    "trailing separators": CSV.replace("\n", ",\n"),
    "trailing separators on data only": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in CSV.split()),
    "cut last line": CSV + "40.0,8",
    "zeros after a power cut": CSV + "\0" * 500,
    "repeated header": "".join([HEADER, "\n", *LINES[:20], HEADER, "\n", *LINES[20:]]),
    "code fence": f"```csv\n{CSV}```\n",
    "remarks under the units": f"{HEADER}\ns,%,degC\nFirst,Sample,Average\n{BODY}",
    "totals": CSV + "Total,1980,23820\n",
}


@pytest.mark.parametrize("way", SAME_TABLE)
def test_a_table_reads_the_same_however_it_was_saved(table, way):
    pd.testing.assert_frame_equal(table(SAME_TABLE[way]).frame, FRAME)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "cp850", "mac-roman", "gbk", "cp932"])
def test_a_degree_sign_survives_any_code_page(table, encoding):
    assert table(CSV.replace("EGT_1", "EGT_1 (°F)").encode(encoding)).units == {"EGT_1": "°F"}


def test_a_guessed_code_page_is_a_usual_one_and_is_noted(table):
    names = ["Первая деталь", "Вторая деталь"]
    found = table(f"part,n\n{names[0]},1\n{names[1]},2\n".encode("cp1251"))
    assert found.frame["part"].tolist() == names
    assert "input.encoding" in found.notes[0]


def test_a_stray_byte_does_not_spoil_utf8(table):
    content = "T (°F),note\n1,ok\n2,o".encode() + b"\xff\n"
    assert table(content).units == {"T": "°F"}


def test_the_encoding_can_be_set(table):
    assert list(table("время,N1\n1,2\n".encode("koi8-r"), encoding="koi8-r").frame) == [
        "время",
        "N1",
    ]


def test_units_come_from_brackets_or_from_a_row(table):
    found = table('Title\nEng (2) N1 [%],EGT (deg F),"Length, mm",Flap (L)\n1,2,3,4\n')
    assert found.units == {"Eng (2) N1": "%", "EGT": "deg F", "Length": "mm"}
    assert (found.preamble, found.frame.columns[-1]) == (("Title",), "Flap (L)")
    assert table("#s, deg F\nTime, OilT\n1,2\n").units == {"Time": "s", "OilT": "deg F"}
    assert table("a,N\nmm,cycles\n1,2\n").units == {"a": "mm", "N": "cycles"}


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1 234,5", "1'000"], [1234.5, 1000]),
        (["1,250", "0,125"], [1.25, 0.125]),
        (["1.250", "2.500"], [1.25, 2.5]),
        (["\N{MINUS SIGN}3", "(4)", "5-", "1", "2", "+1.5D2"], [-3, -4, -5, 1, 2, 150]),
        (["(0.25)", "(1.5)", "2.5-", "1"], [-0.25, -1.5, -2.5, 1]),
        (["(0,25)", "2,5-"], [-0.25, -2.5]),
        (["inf", "7"], [np.nan, 7]),
        (["85 %", "#N/A", "n/a", "7"], [85, np.nan, np.nan, 7]),
    ],
)
def test_spellings_of_numbers(table, cells, numbers):
    found = table("i;x\n" + "".join(f"1;{cell}\n" for cell in cells))
    np.testing.assert_array_equal(found.frame["x"], numbers)


def test_a_row_of_dashes_does_not_hide_the_units_in_the_header(table):
    assert table("t,FF (lb/h),EGT\uff08°F\uff09\n-,-,-\n1,2,3\n").units == {
        "FF": "lb/h",
        "EGT": "°F",
    }


def test_two_units_for_one_column_are_refused(table):
    assert table("t,FF (lb/h)\ns,pph\n1,2\n").units["FF"] == "pph"
    with pytest.raises(InputError, match="both 'lb/h' and 'kg/h'"):
        table("t,FF (lb/h)\ns,kg/h\n1,2\n")


def test_a_unit_in_every_cell(table):
    found = table("n,a,seat,mixed\n1,9.5 mm,3A,1 mm\n2,n/a,4A,2 in\n3,10 mm,5A,3 mm\n")
    np.testing.assert_array_equal(found.frame["a"], [9.5, np.nan, 10])
    assert (found.units, found.frame["seat"][0], found.frame["mixed"][1]) == (
        {"a": "mm"},
        "3A",
        "2 in",
    )


def test_one_id_has_one_spelling(table):
    assert set(table("id,n\nZo\u00eb 2,1\nZoe\u0308\u00a02,2\n").frame["id"]) == {"Zoë 2"}


def test_a_parquet_table_has_plain_text_and_can_be_changed(table):
    frame = pd.DataFrame({"mode": ["up", None, "down"], "n": ["1", "2", "3"], "x": [1.0, 2, 3]})
    found = table(written(frame.to_parquet)).frame
    pd.testing.assert_frame_equal(found, frame.astype({"n": float}))
    found.loc[0, "x"] = 0


def test_other_columns_settle_a_thousands_sign(table):
    assert table("a;b\n1,5;12.000\n2,5;900\n").frame["b"].tolist() == [12000, 900]
    assert table('a,b\n1.5,"12,000"\n2.5,900\n').frame["b"].tolist() == [12000, 900]


def test_an_ambiguous_number_names_the_setting(table):
    content = "a;b\n1;1,250\n2;2,500\n"
    with pytest.raises(InputError, match=r"flight.csv: .*'1,250'.*input.decimal"):
        table(content)
    assert table(content, decimal=",").frame["b"].tolist() == [1.25, 2.5]
    assert table(content, decimal=".").frame["b"].tolist() == [1250, 2500]


def test_a_word_among_numbers_is_reported(table):
    found = table(CSV.replace("21.75", "ERR"))
    assert found.frame["N1_1"].isna().tolist() == [False, True] + [False] * 38
    assert "'ERR'" in found.notes[0]


def test_ids_can_stay_text(save):
    path = save("Engine,x\n007,1\n010,2\n")
    assert read_table(path, text_columns=["engine"]).frame["Engine"].tolist() == ["007", "010"]


def test_a_table_without_header(save):
    found = read_table(save(gzip.compress(b"1 1 -0.5  \n1 2 0.25  \n"), "train.txt.gz"))
    assert not found.has_header
    assert found.frame.to_dict("list") == {
        "column_1": [1, 1],
        "column_2": [1, 2],
        "column_3": [-0.5, 0.25],
    }


@pytest.mark.parametrize(
    ("content", "columns", "n_rows"),
    [
        ("length,1,2,3\n9.0,0,0,0\n9.2,50,60,70\n", ["length", "1", "2", "3"], 2),
        ("engine,kind\nA-1,wash\nA-2,repair\n", ["engine", "kind"], 2),
        ("engine,date,note\nA,2024-01-05,a; b\nB,2024-01-06,c; d\n", ["engine", "date", "note"], 2),
        ('engine,cycle,note\nA,1,"two\nlines"\nB,2,x\n', ["engine", "cycle", "note"], 2),
        ("engine,date\nA,unknown\nA,2024-01-05\nA,2024-02-05\n", ["engine", "date"], 3),
        ("time,N1\n2024-01-05 10:00:00,20\n2024-01-05 10:00:01,21\n", ["time", "N1"], 2),
        (",a\n0,5\n1,6\n", ["column_1", "a"], 2),
        ("x\n1\n2\n", ["x"], 2),
        ("t,a,a\n1,2,3\n", ["t", "a", "a (column 3)"], 1),
        (
            ",Eng 1,,Eng 2,\nt,N1,FF,N1,FF\n0,1,2,3,4\n",
            ["t", "Eng 1 N1", "Eng 1 FF", "Eng 2 N1", "Eng 2 FF"],
            1,
        ),
    ],
)
def test_small_tables(table, content, columns, n_rows):
    frame = table(content).frame
    assert (list(frame), len(frame)) == (columns, n_rows)


def test_a_line_with_too_many_cells_is_refused_by_number(table):
    with pytest.raises(InputError, match="line 3 has more cells"):
        table(CSV.replace("21.75", "21,75"))


def test_decimal_commas_between_commas_are_refused(table):
    with pytest.raises(InputError, match=r"more cells \(6\) than its header"):
        table(CSV.replace(".", ","))


def test_the_header_row_can_be_set(table):
    assert table("101,102\n1,2\n", header_row=1).frame.to_dict("list") == {"101": [1], "102": [2]}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def test_a_workbook_with_a_cover_sheet_and_titles(table):
    rows = [["Run 7"], [], list(FRAME), ["s", "%", "°C"], *FRAME.to_numpy().tolist()]
    found = table(workbook(cover=[["About"], ["Made in", 2024]], data=rows))
    pd.testing.assert_frame_equal(found.frame, FRAME)
    assert found.units["EGT_1"] == "°C"


def test_typed_cells_are_never_taken_for_thousands(table):
    found = table(workbook(data=[["a", "b"], [1.125, "0,5"], [2.375, "1,5"]]))
    assert found.frame.to_dict("list") == {"a": [1.125, 2.375], "b": [0.5, 1.5]}


def test_two_sheets_of_data_need_a_choice(table):
    content = workbook(left=[["a"], [1], [2], [3]], right=[["a"], [4], [5], [6]])
    with pytest.raises(InputError, match=r"input\.sheet"):
        table(content)
    assert table(content, sheet="right").frame["a"].tolist() == [4, 5, 6]


def test_a_numpy_matrix_is_read_and_a_pickle_is_not(table):
    assert table(written(lambda s: np.save(s, np.eye(2, 3)))).frame.shape == (2, 3)
    stream = io.BytesIO()
    np.save(stream, np.array([{}]), allow_pickle=True)
    with pytest.raises(InputError, match="pickled"):
        table(stream.getvalue())


def test_the_options_load_without_the_heavy_libraries():
    code = "import sys, phm_platform.readers; print({'pandas', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
