from phm_platform_tests.pipeline.upkeep.ordinary_year import Operator


def test_whatever_the_order_of_events_the_home_ends_as_a_fresh_one_would(tmp_path):
    operator = Operator(tmp_path, seed=0)
    operator.live(n_rounds=1)
    operator.compare_with_a_fresh_home()
    assert len(operator.log) > 2
