import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=30,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public data with known answers; the test is skipped without it."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("PHM_REFERENCE_DATA", default))
    if not folder.is_dir():
        pytest.skip("no reference data: set PHM_REFERENCE_DATA to its folder")
    return folder
