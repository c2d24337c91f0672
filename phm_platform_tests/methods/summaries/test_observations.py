import numpy as np
import pytest

from phm_platform.methods.summaries.observations import Value, observe
from phm_platform.methods.summaries.totals import count_totals

NAN = np.nan


def flights(quantity, *rows):
    """A row of values for each flight, one for each of the engines a, b, c..."""
    return [
        Value(f"f{number}", engine, None, quantity, value)
        for number, row in enumerate(rows)
        for engine, value in zip("abcd", row, strict=False)
    ]


def told(values):
    return [(o.engine_id, o.quantity.split("_")[0], o.against, o.gap) for o in observe(values)]


def test_a_slight_gap_is_told_only_beside_a_large_one():
    oil = flights("oil_pressure_divergence_kpa", (-30, 15, 15))
    assert told(oil + flights("egt_divergence_degc", (12, -6, -6))) == []
    assert told(oil + flights("egt_divergence_degc", (18, -9, -9))) == [
        ("a", "egt", "sisters", 18),
        ("a", "oil", "sisters", -30),
    ]


def test_one_cold_engine_does_not_put_all_its_sisters_on_the_list():
    assert [o[0] for o in told(flights("egt_divergence_degc", (-60, 19, 21, 20)))] == ["c"]


def test_one_flight_outweighs_the_usual_level_only_if_far_off():
    usual = [(2, -2)] * 4
    assert told(flights("egt_divergence_degc", *usual, (20, -20))) == []
    assert told(flights("egt_divergence_degc", *usual, (35, -35))) == [("a", "egt", "sisters", 35)]


def test_a_gap_that_opens_is_told_though_it_is_small():
    values = flights("egt_divergence_degc", *[(-5, 5)] * 8, *[(7, -7)] * 3)
    assert told(values) == [("a", "egt", "history", 12)]


def test_a_hot_start_is_remembered_for_ten_flights():
    starts = [(450, 440), (510, 445), *[(450, 440)] * 9]
    [found] = observe(flights("start_peak_egt_degc", *starts))
    assert (found.flight_id, found.gap, found.value, found.n_flights) == ("f1", 65, 510, 1)
    assert observe(flights("start_peak_egt_degc", *starts, starts[0])) == []


def test_a_lone_engine_is_compared_with_its_past():
    past = [(20,), (21,), (19,), (20,), (22,)]
    assert told(flights("coast_down_s", *past, (13,))) == [("a", "coast", "history", -6)]
    assert told(flights("coast_down_s", *past[:2], (13,))) == []


def test_magnetos_are_held_to_the_usual_guides():
    def drops(first, second):
        return flights("magneto_drop_1_rpm", (first,)) + flights("magneto_drop_2_rpm", (second,))

    assert observe(drops(92, 49)) == []
    found = {(each.quantity, each.value) for each in observe(drops(70, 190))}
    assert found == {("magneto_drop_2_rpm", 190), ("magneto_difference_rpm", 120)}


@pytest.mark.parametrize(
    ("cycles", "hours", "opening", "expected"),
    [
        ([10, 14, 15], [100, 108, 110], (), (15, 110, 3)),
        ([10, NAN, 12], [100, NAN, NAN], (), (12, 104, 0)),
        ([10, 11, NAN], [NAN] * 3, (), (12, None, 0)),
        ([900, 901, 1], [NAN] * 3, (), (1, None, 0)),
        ([NAN] * 3, [NAN] * 3, (), (None, None, None)),
        ([NAN] * 3, [NAN] * 3, (500, 1000), (503, 1006, None)),
        ([10, 14, 15], [100, 108, 110], (500, 1000), (506, 1012, 3)),
    ],
)
def test_totals_count_the_flights_that_were_never_received(cycles, hours, opening, expected):
    assert count_totals(np.array(cycles), np.array(hours), np.full(3, 2.0), *opening) == expected
