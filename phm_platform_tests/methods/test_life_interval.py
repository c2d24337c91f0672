import numpy as np
import pytest

from phm_platform.methods.prognosis import calibration


@pytest.mark.parametrize("level", [0.8, 0.9])
def test_an_interval_misses_equally_on_each_side_and_as_often_as_its_level_says(level):
    rng = np.random.default_rng(0)
    predicted, spread = rng.uniform(300, 700, 40_000), np.full(40_000, 40.0)
    seen, unseen = predicted + spread * rng.normal(size=(2, 40_000))
    table = calibration.calibrate(predicted, spread, seen, 400, level, 1000)
    low, high = calibration.interval(predicted, spread, table, 1000)
    misses = [np.mean(unseen < low), np.mean(unseen > high)]
    assert misses == pytest.approx([(1 - level) / 2] * 2, abs=0.01)
