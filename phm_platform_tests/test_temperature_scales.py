import numpy as np
import pytest

from phm_platform.readers import Channel, ReadOptions, map_channels


@pytest.mark.parametrize(
    ("unit", "freezing", "boiling"),
    [
        ("degC", 0, 100),
        ("degF", 32, 212),
        ("K", 273.15, 373.15),
        *((unit, 491.67, 671.67) for unit in ("degR", "°R", "R", "Rankine")),
    ],
)
def test_water_freezes_and_boils_at_the_same_temperatures_on_every_scale(unit, freezing, boiling):
    recorded = Channel("EGT", unit, np.arange(2.0), np.array([freezing, boiling], float), ())
    [mapped] = map_channels([recorded], ReadOptions()).channels
    assert mapped.values() == pytest.approx([0, 100], abs=1e-9)
