"""Fifty runs killed at seeded moments: is the database always whole, and the end right?"""

import random
import shutil
import signal
import tempfile
from pathlib import Path

from benchmarks._harness import print_table
from phm_platform_tests.conftest import Phm
from phm_platform_tests.homes import TINY_FLEET, contents
from phm_platform_tests.interruptions import is_consistent, kill_repeatedly

N_HOMES = 5
KILLS_PER_HOME = 10


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        files = TINY_FLEET.write(Path(scratch, "files"))
        start = Phm(Path(scratch, "start"))
        start("run", files[0])
        homes = [
            Phm(shutil.copytree(start.folder, Path(scratch, str(seed)), symlinks=True))
            for seed in range(N_HOMES)
        ]
        start("run", *files)
        n_killed = n_consistent = n_equal = 0
        for seed, phm in enumerate(homes):
            for status in kill_repeatedly(phm, files, random.Random(seed), KILLS_PER_HOME):
                n_killed += status == -signal.SIGKILL
                n_consistent += is_consistent(phm)
            phm("run", *files)
            n_equal += contents(phm) == contents(start)
    print_table(
        "Killed runs",
        ["Runs killed", "Database whole afterwards", "Homes equal to an undisturbed one"],
        [[n_killed, n_consistent, f"{n_equal} of {N_HOMES}"]],
    )


if __name__ == "__main__":
    main()
