"""Progress on standard error: a bar on a terminal, and a line for each finished step."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import progress
from rich.console import Console

from phm_platform.cli.common import print_receipt, warn
from phm_platform.pipeline.runner.processes import cpu_seconds
from phm_platform.pipeline.runner.progress import Progress

if TYPE_CHECKING:
    from phm_platform.pipeline.intake.receipt import Receipt


class TerminalProgress(Progress):
    @contextmanager
    def step(self, name: str, total: int) -> Iterator[Callable[[], None]]:
        console = Console(stderr=True)
        bar = progress.Progress(
            progress.TextColumn("{task.description:<22}"),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            console=console,
            transient=True,
            refresh_per_second=4,
            disable=not (total and console.is_terminal),
        )
        start_s, start_cpu_s = time.monotonic(), cpu_seconds()
        with bar:
            task = bar.add_task(name, total=total)
            yield lambda: bar.advance(task)
        if total:
            wall_s, cpu_s = time.monotonic() - start_s, cpu_seconds() - start_cpu_s
            warn(f"{name:<22} {total:>6,} in {wall_s:5.1f} s, {cpu_s:5.1f} s of CPU")

    def note(self, text: str) -> None:
        warn(text)

    def added(self, receipt: "Receipt") -> None:
        print_receipt(receipt)
