import pytest

from phm_platform_tests.pipeline.alerts.results import Results


@pytest.fixture
def results(phm):
    results = Results(phm.home)
    with results.store.session():
        yield results
