"""Finding stored files that are lost or damaged. Importing this loads no heavy library."""

import os
from pathlib import Path


def is_whole(path: str) -> bool:
    """A quick test: the file has the size that its name gives, or else it ends as Parquet does."""
    parts = path.rpartition("/")[2].split("~")
    try:
        if len(parts) == 3:
            return os.stat(path).st_size == int(parts[1])  # noqa: PTH116 (a Path costs more)
        with Path(path).open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 4, 0))
            return file.read() == b"PAR1"
    except (FileNotFoundError, NotADirectoryError):
        return False


def is_sound(path: Path) -> bool:
    """A thorough test: every page of the file is read, and agrees with its checksum."""
    from phm_platform.warehouse.files import LostFileError, read_file

    try:
        return is_whole(str(path)) and read_file(path).num_rows > 0
    except LostFileError:
        return False
