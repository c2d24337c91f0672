"""Files that sit at the top of a checkout, and inside the package once it is installed."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def shipped(name: str) -> Path:
    """The file or folder `name`, such as ``sql/views`` or ``dagster.yaml``."""
    installed = _PACKAGE / "_shipped" / name
    return installed if installed.exists() else _PACKAGE.parent / name


def sql_scripts(folder: str) -> list[Path]:
    """The scripts of one folder of ``sql/``, in the order in which they run."""
    return sorted(shipped(f"sql/{folder}").glob("*.sql"))
