"""What a `phm` command costs, with its worker processes."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path

import psutil

PHM = Path(sys.executable).with_name("phm")


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_gb: float
    log: str

    @property
    def row(self) -> list[float]:
        return [self.wall_s, self.cpu_s, self.peak_gb]


def measure(*arguments: object) -> Cost:
    """One `phm` command in a process of its own."""
    start = time.monotonic()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen([PHM, *map(str, arguments)], stdout=log, stderr=log)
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


def memory_of_family(pid: int) -> int:
    """The resident bytes of a process and its workers. Shared libraries count in each."""
    try:
        parent = psutil.Process(pid)
        return sum(each.memory_info().rss for each in [parent, *parent.children()])
    except psutil.Error:
        return 0
