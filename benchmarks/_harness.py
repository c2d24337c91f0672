"""What every benchmark shares: CPU timing, the reference data and Markdown tables."""

import importlib
import os
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import ModuleType


def cpu_seconds(call: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time over `repeats` calls; the first call absorbs compilation."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def reference_data() -> Path | None:
    """The folder of public data, or None (with a notice) where it is absent."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("PHM_REFERENCE_DATA", default))
    if folder.is_dir():
        return folder
    print("Skipped: set PHM_REFERENCE_DATA to the folder of reference data.\n")
    return None


def peer(name: str) -> ModuleType | None:
    """A peer library, or None (with a notice) where the `peers` extra is not installed."""
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"Skipped {name}: install the `peers` extra.\n")
        return None


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table as the docs show it."""
    print(f"### {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(_cell(value) for value in row) + " |")
    print(flush=True)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
