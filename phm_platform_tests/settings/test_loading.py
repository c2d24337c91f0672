import re

import pytest

from phm_platform.errors import UsageError
from phm_platform.settings import Settings, load_settings
from phm_platform.settings.template import describe_sections, settings_template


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
    ],
)
def test_a_mistake_names_the_file_and_the_key(tmp_path, text, words):
    with pytest.raises(UsageError, match=f"phm.toml.*{words}"):
        load(tmp_path, text)


def test_a_file_saved_by_notepad_is_read(tmp_path):
    assert load(tmp_path, "\ufeff[segments]\r\npenalty = 3\r\n").segments.penalty == 3


def test_the_template_shows_the_true_defaults(tmp_path):
    uncommented = re.sub(r"(?m)^# (\[.*\]|\w+ = (?!\.\.\.).*)$", r"\1", settings_template())
    assert "\nmin_size = 10\n" in uncommented
    assert load(tmp_path, uncommented) == load(tmp_path, settings_template()) == Settings()


def test_every_setting_is_described():
    for section in describe_sections(Settings()):
        assert section.description, section.name
        assert [key.name for key in section.keys if not key.description] == []
