import re

import pytest

from phm_platform.errors import UsageError
from phm_platform.settings import Settings, load_settings
from phm_platform.settings.limits import implied_limits
from phm_platform.settings.template import describe_sections, settings_template

LIMIT = "[[limits]]\nname = 'Redline'\nchannel = 'egt_degc'\n"


def load(tmp_path, text):
    (tmp_path / "phm.toml").write_text(text, encoding="utf-8")
    return load_settings(tmp_path / "phm.toml")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[segments]\npenalti = 3", "`segments.penalti` is not a setting. .*`segments.penalty`"),
        ("[segment]\npenalty = 3", "`segment` is not a setting. Did you mean `segments`"),
        ("[segments]\nmin_size = 1", "`segments.min_size` is 1: .*3"),
        ("[segments]\ncost = 'l7'", "`segments.cost` is 'l7': .*'mdl'"),
        ("[segments\n", "not valid TOML.*line 1"),
        (LIMIT, r"`limits\[1\]`: give either `above` or `below`"),
        (LIMIT + "abve = 9", "is not a setting. Did you mean `limits.above`"),
        (LIMIT + "above = 9\nunit = 'psi'", "'psi' is not a unit of egt_degc"),
        (LIMIT.replace("egt_degc", "EGT") + "above = 9", "is 'EGT': .*egt_degc"),
        (2 * f"{LIMIT}above = 9\n", "two limits are called 'Redline'"),
        ("[[limits]]\nabove = 9", r"`limits\[1\].name` is missing"),
        ("[limits]\nabove = 9", "needs double brackets"),
    ],
)
def test_a_mistake_names_the_file_and_the_key(tmp_path, text, words):
    with pytest.raises(UsageError, match=f"phm.toml.*{words}"):
        load(tmp_path, text)


def test_a_file_saved_by_notepad_is_read(tmp_path):
    assert load(tmp_path, "\ufeff[segments]\r\npenalty = 3\r\n").segments.penalty == 3


def test_the_template_shows_the_true_defaults(tmp_path):
    single = re.sub(r"(?ms)^# \[\[.*?(?=^# \[|\Z)", "", settings_template())
    uncommented = re.sub(r"(?m)^# (\[.*\]|\w+ = (?!\.\.\.).*)$", r"\1", single)
    assert "\n# [[limits]]\n" in settings_template()
    assert "\nmin_size = 10\n" in uncommented
    assert load(tmp_path, uncommented) == load(tmp_path, settings_template()) == Settings()


def test_every_setting_is_described():
    for section in describe_sections(Settings()):
        assert section.description, section.name
        assert [key.name for key in section.keys if not key.description] == []


@pytest.mark.parametrize(("channel", "degc"), [("cht_degc", 260), ("cht_spread_degc", 277.78)])
def test_a_limit_may_be_in_the_manuals_unit(tmp_path, channel, degc):
    text = LIMIT.replace("egt_degc", channel) + "above = 500\nunit = '°F'"
    assert load(tmp_path, text).limits[0].value == pytest.approx(degc, abs=0.01)


def test_a_limit_on_a_snapshot_variable_also_limits_its_channel(tmp_path):
    text = """[prognosis]
        upper_limits = {takeoff_egt_degc = 850, start_peak_egt_degc = 700, s5 = 1}
        lower_limits = {cruise_oil_pressure_kpa = 200, max_n1_pct = 90}"""
    limits = implied_limits(load(tmp_path, text).prognosis)
    assert [(each.channel, each.when, each.side, each.value) for each in limits] == [
        ("egt_degc", "takeoff", "above", 850),
        ("egt_degc", "start", "above", 700),
        ("oil_pressure_kpa", "cruise", "below", 200),
    ]
