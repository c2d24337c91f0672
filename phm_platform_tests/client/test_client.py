import subprocess
import sys

import pandas as pd
import pytest

import phm_platform
from docs.generate import all_commands
from phm_platform.errors import InputError, PhmError
from phm_platform_tests import invented

# The servers run until they are stopped, which suits a command and not a call.
RENAMED = {
    "serve": None,
    "ui": None,
    "alerts_log": "alert_log",
    "review_retrain": "retrain",
    **{f"alerts_{verb}": f"{verb}_alert" for verb in ("acknowledge", "note", "close")},
}


def test_connecting_imports_no_heavy_library_and_creates_nothing(tmp_path):
    program = (
        "import sys, phm_platform\n"
        "print(phm_platform.connect('new'))\n"
        "print({'numpy', 'pandas', 'duckdb', 'dagster', 'pydantic'} & set(sys.modules))"
    )
    said = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert said.splitlines() == [f"phm_platform.connect('{tmp_path / 'new'}')", "set()"]
    assert list(tmp_path.iterdir()) == []


def test_each_command_has_its_call():
    names = [name[4:].replace(" ", "_").replace("-", "_") for name, _ in all_commands()]
    calls = filter(None, (RENAMED.get(name, name) for name in names))
    assert [call for call in calls if not hasattr(phm_platform.connect(), call)] == []


def test_a_question_never_creates_a_home(phm):
    fleet = phm_platform.connect(phm.folder)
    for call in (fleet.status, fleet.alerts, fleet.review, lambda: fleet.sql("FROM flights")):
        with pytest.raises(PhmError, match="Nothing is"):
            call()
    with pytest.raises(InputError, match=r"absent\.csv does not exist"):
        fleet.add_flights("absent.csv")
    assert not phm.folder.exists()


def test_an_alert_is_followed_through_late_reports_and_answered(phm, tmp_path):
    phm.configure("[report]\nafter_run = false")
    fleet, reports = phm_platform.connect(phm.folder), invented.reports()
    is_late = reports["date"] < invented.EPOCH + pd.Timedelta(days=10)
    receipt = fleet.add_snapshots(invented.save(reports[~is_late], tmp_path / "<b>.csv"))
    assert "1 file added" in receipt._repr_html_() and "<b>.csv" not in receipt._repr_html_()
    assert not fleet.status().is_current and fleet.run().has_changed
    assert "5 engines" in fleet.status()._repr_html_()
    [alert] = fleet.alerts().query("engine_id == 'E1'").itertuples()
    assert alert.alert_id in phm("alerts").out

    fleet.add_snapshots([str(invented.save(reports[is_late], tmp_path / "late.csv"))])
    phm("alerts", "acknowledge", alert.alert_id, "--author", "line", "--note", "=1+1")
    [again] = fleet.sql("FROM alerts WHERE engine_id = ?", ["E1"]).itertuples()
    assert (again.alert_id, again.state) == (alert.alert_id, "acknowledged")
    assert abs(again.flown_at - alert.flown_at) <= pd.Timedelta(days=3)
    assert again.cycle > alert.cycle + 6
    assert "=1+1" in phm("alerts", "log", alert.alert_id).out
    assert "no alert 'A-0'" in phm("alerts", "close", "A-0", "--author", "x", status=2).err
