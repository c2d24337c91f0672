"""A run with nothing to do ends at once, and only then."""

import subprocess
import sys

from phm_platform.pipeline.runner.stamp import is_stamped, stamp
from phm_platform.settings import Settings
from phm_platform.warehouse.store import Store

PROGRAM = """
import sys, phm_platform
print(phm_platform.connect(sys.argv[1]).run(), {"dagster", "pandas", "numba"} & {*sys.modules})
"""


def test_nothing_to_do_loads_no_heavy_library_and_any_change_is_seen(tiny_copy):
    home, settings = tiny_copy.home, Settings()
    tiny_copy("run")
    tiny_copy("status")
    said = subprocess.check_output([sys.executable, "-c", PROGRAM, home.root], text=True)
    assert said == "Everything is up to date. set()\n"

    assert not is_stamped(home, Settings(phases={"threshold_pct": 30}))
    for change in (
        lambda: Store(home).execute("UPDATE flights SET duration_s = duration_s + 1"),
        lambda: next(home.sample_files.rglob("*.parquet")).write_bytes(b"cut"),
        (home.report / "index.html").unlink,
        home.database.unlink,
    ):
        assert is_stamped(home, settings)
        change()
        assert not is_stamped(home, settings)
        stamp(home, settings, has_leftovers=False)


def test_a_stamp_lasts_only_until_leftovers_are_due(tiny_copy):
    tiny_copy.configure("[storage]\ngrace_period_s = 0")
    tiny_copy("run")
    assert not is_stamped(tiny_copy.home, Settings(storage={"grace_period_s": 0}))
