"""What a `phm` command costs, with its worker processes."""

import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import psutil

from benchmarks._harness import print_table
from phm_platform.simulate.flights import Fleet

RELEASE = "146ce45"
CHECKOUT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_gb: float
    log: str

    def __add__(self, other: "Cost") -> "Cost":
        peak_gb = max(self.peak_gb, other.peak_gb)
        return Cost(self.wall_s + other.wall_s, self.cpu_s + other.cpu_s, peak_gb, other.log)

    @property
    def row(self) -> list[float]:
        return [self.wall_s, self.cpu_s, self.peak_gb]


def unpack_release() -> Path:
    """The release's code, from git. It is kept between runs, with the kernels that it compiles."""
    folder = Path(os.environ.get("PHM_RELEASE", CHECKOUT / "dist" / f"release-{RELEASE}"))
    if not (folder / "phm_platform").is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=CHECKOUT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def least(costs: Iterable[Cost]) -> Cost:
    """The cheapest of several tries: the others met a busy machine, or compiled a kernel."""
    return min(costs, key=lambda cost: cost.cpu_s)


def measure(*arguments: object, code: Path = CHECKOUT) -> Cost:
    """One `phm` command in a process of its own."""
    command = [sys.executable, "-P", "-m", "phm_platform", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(code)}
    start = time.monotonic()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        peak = 0
        with ThreadPoolExecutor(1) as waiter:
            ending = waiter.submit(os.wait4, process.pid, 0)
            while wait([ending], timeout=0.25).not_done:
                peak = max(peak, memory_of_family(process.pid))
        _, status, usage = ending.result()
        log.seek(0)
        text = log.read()
    if status:
        raise RuntimeError(text)
    cpu_s = usage.ru_utime + usage.ru_stime
    return Cost(time.monotonic() - start, cpu_s, max(peak / 2**30, usage.ru_maxrss / 2**20), text)


def megabytes(root: Path) -> float:
    return sum(path.stat().st_size for path in [root, *root.rglob("*")] if path.is_file()) / 2**20


def print_stages(cost: Cost) -> None:
    """From the lines that `phm run` prints: "name  count in 1.2 s, 2.3 s of CPU"."""
    times: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for line in cost.log.splitlines():
        if line.endswith("s of CPU"):
            *name, _, _, wall_s, _, cpu_s, _, _, _ = line.split()
            times[" ".join(name)][0] += float(wall_s)
            times[" ".join(name)][1] += float(cpu_s)
    wall_s, cpu_s = (sum(column) for column in zip(*times.values(), strict=True))
    times["Dagster, checks, planning and imports"] = [cost.wall_s - wall_s, cost.cpu_s - cpu_s]
    rows = [
        [name, wall_s, cpu_s, f"{cpu_s / cost.cpu_s:.0%}"]
        for name, (wall_s, cpu_s) in times.items()
        if cpu_s >= 0.02 * cost.cpu_s
    ]
    print_table("Stages over 2 %", ["Stage", "Wall (s)", "CPU (s)", "Share"], rows)


def warm_up(folder: Path, code: Path = CHECKOUT) -> None:
    """Compile the kernels, unless that has been done since the code last changed."""
    newest = max(path.stat().st_mtime for path in code.glob("phm_platform/methods/**/*.py"))
    done = code / "phm_platform" / "__pycache__" / "warmed_up"
    if not done.exists() or done.stat().st_mtime < newest:
        measure("demo", "--flights", 70, "--home", tempfile.mkdtemp(dir=folder), code=code)
        done.parent.mkdir(exist_ok=True)
        done.touch()


def short_flights(n_flights: int, folder: Path, n_more: int = 3) -> list[Path]:
    """Write 20-minute flights of ten aircraft to `folder`, and return a few later ones."""
    n_cycles = n_flights // 10
    fleet = Fleet(
        n_aircraft=10, engines_per_aircraft=1, n_flights=n_cycles + n_more, duration_s=1200
    )
    folder.mkdir()
    for aircraft, cycle in product(range(10), range(1, n_cycles + 1)):
        fleet.flight(aircraft, cycle).write(folder)
    later = Path(tempfile.mkdtemp(dir=folder.parent))
    return [fleet.flight(i % 10, n_cycles + 1 + i // 10).write(later) for i in range(n_more)]


def memory_of_family(pid: int) -> int:
    """The resident bytes of a process and its workers. Shared libraries count in each."""
    try:
        parent = psutil.Process(pid)
        return sum(each.memory_info().rss for each in [parent, *parent.children()])
    except psutil.Error:
        return 0
