import shutil

import pytest

from phm_platform_tests.conftest import Phm, built_once
from phm_platform_tests.homes import TINY_FLEET


@pytest.fixture(scope="session")
def tiny(tmp_path_factory):
    """Six flights, run undisturbed; their files are in `tiny.files`. Tests must not change it."""
    with built_once(tmp_path_factory, "tiny") as folder:
        built = Phm(folder / "home")
        if not built.home.database.exists():
            TINY_FLEET.write(folder / "files")
            built("run", folder / "files")
    built.files = sorted((folder / "files").iterdir())
    return built


@pytest.fixture
def tiny_copy(tiny, tmp_path):
    shutil.copytree(tiny.folder, tmp_path / "copy", symlinks=True)
    return Phm(tmp_path / "copy")
