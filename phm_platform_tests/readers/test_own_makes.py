"""A recorder that the package does not know: guesses for it, and a file that describes it."""

import numpy as np
import pandas as pd
import pytest

import phm_platform
from phm_platform.errors import UsageError
from phm_platform.pipeline.runner.compute import open_compute
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Work
from phm_platform.pipeline.stages.flights.segmentation import raw_samples, resampled_samples
from phm_platform.warehouse.tables.flights.recordings import Samples
from phm_platform_tests.pipeline.stages import update_stage

POWER = np.interp(np.arange(200), [20, 60, 140, 180], [0, 1, 1, 0])
LOG = pd.DataFrame(
    {
        "Tick": 0.5 * np.arange(200),
        "FanSpd_A": 22 + 68 * POWER,
        "P17": 800 + 600 * POWER,
        "FAN_CMD": 23 + 68 * POWER,
        "Volts": 28 + POWER,
    }
)
MAKE = """
title = '^Acme logger'
time_column = "Tick"
channels = { "FanSpd_*" = "n1_pct", "P17" = "egt_degc" }
units = { P17 = "degF" }
"""


@pytest.fixture
def log(save):
    return save("Acme logger 7\n" + LOG.to_csv(index=False), "files/log.csv")


def test_guesses_are_not_applied_until_their_settings_are_pasted(phm, log):
    client = phm_platform.connect(phm.folder)
    [guessed] = client.inspect(log)
    assert "no time column" in guessed.refusal
    assert guessed.proposals.iloc[:, :3].to_numpy().tolist() == [
        ["FanSpd_A", "n1_pct:1", "%"],
        ["P17", "egt_degc:1", "degF"],
    ]
    phm.configure(guessed.settings)
    [read] = client.inspect(log)
    assert read.channels["max"].tolist() == pytest.approx([90, 760])
    assert read.unread["channel"].tolist() == ["FAN_CMD", "Volts"]


def test_a_make_in_the_home_reaches_the_stages_and_makes_results_stale(phm, log):
    (make := phm.folder / "makes" / "acme.toml").parent.mkdir(parents=True)
    make.write_text(MAKE)
    phm("add", "flights", log)

    def hottest():
        with open_home(phm.home) as (store, settings), open_compute(settings.compute) as compute:
            for stage in (raw_samples, resampled_samples):
                update_stage(stage, Work(store, settings, compute), Progress())
            [[path]] = store.paths(Samples).values()
        return pd.read_parquet(path)["egt_degc"].max()

    assert hottest() == pytest.approx(760)
    make.write_text(MAKE.replace("degF", "K"))
    assert hottest() == pytest.approx(1400 - 273.15)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("title = ", "not valid TOML"),
        (MAKE + "colums = []", "`colums` is none of a make's keys"),
        (MAKE.replace("n1_pct", "fan"), "'fan' is none of n1_pct"),
        (MAKE.replace("degF", "hot"), "`units.P17`: 'hot' is not a known unit"),
        ("date_order = 'mdy'", "needs a title or columns"),
    ],
)
def test_a_faulty_make_is_named_with_its_fault(save, tmp_path, log, content, cause):
    save(content, "makes/acme.toml")
    with pytest.raises(UsageError, match=rf"acme\.toml.*{cause}"):
        phm_platform.connect(tmp_path).inspect(log)
