"""A home as the release 146ce45 left it. `make_home.py` says what it holds."""

import tarfile
from pathlib import Path

ARCHIVE = Path(__file__).with_name("home.tar.xz")


def unpack_home(folder):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder, filter="data")
    return folder
