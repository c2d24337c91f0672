import io
import os
import shutil
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from phm_platform.cli import main
from phm_platform.warehouse import Home, open_published

pytest_plugins = ["phm_platform_tests.browser"]

DEMO_FLIGHTS = 70
SLOWEST = ("demo", ".orchestration.", ".web.", ".pipeline.", ".report.", ".released.")

settings.register_profile(
    "quick",
    max_examples=30,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One process takes each module, and one all that needs the demo. The slowest go first."""

    def group(item):
        return "demo" if "demo" in item.fixturenames else item.module.__name__

    def place(item):
        return next((n for n, word in enumerate(SLOWEST) if word in group(item)), len(SLOWEST))

    items.sort(key=place)
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group(item)))


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public data with known answers; the test is skipped without it."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("PHM_REFERENCE_DATA", default))
    if not folder.is_dir():
        pytest.skip("no reference data: set PHM_REFERENCE_DATA to its folder")
    return folder


class Phm:
    """The `phm` command on one home, run inside the test's process."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.home = Home.locate(folder)

    def __call__(self, *arguments, status=0):
        """Run a command, check its exit status, and return its `.out` and `.err`."""
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err):
            got = main([*map(str, arguments), "--home", str(self.folder)])
        assert got == status, f"exit status {got}\n{out.getvalue()}\n{err.getvalue()}"
        return SimpleNamespace(out=out.getvalue(), err=err.getvalue())

    def rows(self, query, *parameters):
        with open_published(self.home) as db:
            return db.execute(query, parameters).fetchall()

    def frame(self, query, *parameters):
        with open_published(self.home) as db:
            return db.execute(query, parameters).df()

    def configure(self, toml):
        self.folder.mkdir(parents=True, exist_ok=True)
        self.home.settings_file.write_text(toml)


@pytest.fixture
def phm(tmp_path):
    """An empty home."""
    return Phm(tmp_path / "home")


@contextmanager
def built_once(tmp_path_factory, name):
    """A folder that all test processes share, locked while one of them builds what it holds."""
    parent = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        parent = parent.parent
    with FileLock(parent / f"{name}.lock"):
        yield parent / name


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A miniature demo, built once for all test processes. Tests must not change it."""
    with built_once(tmp_path_factory, "demo") as folder:
        built = Phm(folder)
        if not built.home.database.exists():
            built("demo", "--flights", DEMO_FLIGHTS)
    return built


@pytest.fixture
def demo_copy(demo, tmp_path):
    """A copy of the miniature demo, for a test that changes it."""
    shutil.copytree(demo.folder, tmp_path / "copy", symlinks=True)
    return Phm(tmp_path / "copy")
