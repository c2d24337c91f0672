FLIGHT = "time,tail,FAN,EGT_2 [°F],N1 Cmd,FF_2\n0,[b]7,20,212,1,300\n1,[b]7,21,392,1,300\n"


def test_inspect_shows_the_reading_and_stores_nothing(phm, tmp_path):
    (path := tmp_path / "run.csv").write_text(FLIGHT, encoding="utf-8")
    phm.configure('[input]\nchannels = { FAN = "n1_pct:2" }')
    lines = [" ".join(line.split()) for line in phm("inspect", path).out.splitlines()]
    assert "Aircraft: [b]7" in lines
    assert "EGT_2 egt_degc 2 1 100 200 degC 0 212 to 392 °F from the file" in lines
    assert any(line.startswith("FAN n1_pct 2") for line in lines)
    assert "Kept as recorded only, 2 channels: tail, N1 Cmd" in lines
    assert [entry.name for entry in phm.folder.iterdir()] == ["phm.toml"]


def test_inspect_shows_the_columns_of_a_table_that_is_no_flight(phm, tmp_path):
    (path := tmp_path / "crack.csv").write_text("cycle,length (mm)\n100,9.5\n")
    shown = phm("inspect", path, status=3)
    assert "input.time_column" in shown.err
    assert shown.out.split()[-4:] == ["length", "mm", "1", "9.5"]


def test_an_assumption_is_said_once_for_many_files(phm, tmp_path):
    (folder := tmp_path / "files").mkdir()
    for number in range(3):
        (folder / f"{number}.csv").write_text(FLIGHT.replace("20", f"{number}"), encoding="utf-8")
    said = phm("add", "flights", folder).err
    assert said.count("assumed fuel_flow_kg_h in kg/h") == 1
    assert "And 2 more" in said
