"""Load a file into memory within the limits, unpack it and tell its format by content.

Nothing is ever extracted to disk, so the names inside an archive are only labels.
"""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, Literal

from phm_platform.errors import InputError
from phm_platform.readers.options import ReadOptions

Format = Literal[
    "text", "json", "parquet", "workbook", "zip", "hdf5", "netcdf", "matlab", "numpy", "tdms", "mdf"
]

_MB = 2**20
_MAX_MEMBERS = 20_000
_ALWAYS_UNPACKED_MB = 256
_MAX_EXPANSION = 200
_SIGNATURES: dict[bytes, Format] = {
    b"PAR1": "parquet",
    b"\x89HDF\r\n\x1a\n": "hdf5",
    b"MATLAB 5.0 MAT": "matlab",
    b"MATLAB 7.3 MAT": "hdf5",
    b"\x93NUMPY": "numpy",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"CDF\x01": "netcdf",
    b"CDF\x02": "netcdf",
    b"TDSm": "tdms",
    b"MDF     ": "mdf",
    b"UnFinMF ": "mdf",
}
# Not a line of JSON above a delimited table.
_JSON = re.compile(rb'[\xbb\xbf\xef\xfe\xff]*\s*(?:\[\s*\{|\{\s*"(?![^\n]*\}\s*\n[^\s{\]}]))')
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_SUFFIXES = re.compile(r"(\.[a-z][a-z0-9]{0,6})?(\.(gz|bz2|xz))?$", re.IGNORECASE)
_NOT_DATA = re.compile(
    r"^(\.|~\$|__MACOSX$|readme|licen[cs]e|copying|thumbs\.db$|desktop\.ini$|phm\.toml$)"
    r"|licen[cs]e\.txt$|\.(md|rst|pdf|docx?|png|jpe?g|tdms_index)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class File:
    """The decompressed content of a file or of an archive's member."""

    name: str
    data: bytes

    @property
    def stem(self) -> str:
        """The name without folders, format suffix or compression suffix."""
        return stem_of(self.name)

    @property
    def format(self) -> Format:
        """What the first bytes say the file is."""
        if self.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            names = zipfile.ZipFile(io.BytesIO(self.data)).namelist()
            is_workbook = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(names)
            return "workbook" if is_workbook else "zip"
        found = (form for start, form in _SIGNATURES.items() if self.data.startswith(start))
        head = self.data[:65_536].replace(b"\x00", b"")  # as UTF-16 has
        return next(found, "json" if _JSON.match(head) else "text")


class _NamedInputError(InputError):
    """An error whose message already names its file."""


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Turn whatever goes wrong while reading into an `InputError` that names the file.

    The parsers of binary formats raise nearly any exception type on damaged input.
    """
    try:
        yield
    except _NamedInputError:
        raise
    except InputError as error:
        raise _NamedInputError(f"{name}: {error}") from error
    except Exception as error:
        cause = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
        raise _NamedInputError(
            f"{name}: cannot be read; it may be damaged or cut short "
            f"({cause.splitlines()[0][:200]})."
        ) from error


def stem_of(name: str) -> str:
    """``flight`` for ``2024/flight.csv.gz``."""
    base = PurePosixPath(name).name
    return _SUFFIXES.sub("", base, count=1) or base


def is_data_name(name: str) -> bool:
    """False for hidden files, documentation and the litter of operating systems."""
    return not _NOT_DATA.search(name)


def load(path: Path, options: ReadOptions) -> File:
    """Read and, if need be, decompress a file."""
    if not path.is_file():
        raise InputError("is not a file." if path.exists() else "no such file.")
    if (size := path.stat().st_size) > options.max_file_mb * _MB:
        raise InputError(
            f"is {size / _MB:,.0f} MB, over the limit of {options.max_file_mb:g} MB "
            "(input.max_file_mb)."
        )
    return _decompress(path.name, path.read_bytes(), options)


def members(archive: File, options: ReadOptions) -> list[File]:
    """The data files in a zip archive, in order of name."""
    files: list[File] = []
    unpacked = 0
    with open_zip(archive, options) as opened:
        for entry in sorted(opened.infolist(), key=lambda entry: entry.filename):
            parts = [p for p in re.split(r"[/\\]", entry.filename) if p not in ("", ".", "..")]
            if parts and not entry.is_dir() and all(map(is_data_name, parts)):
                with opened.open(entry) as stream:
                    data = stream.read(entry.file_size)
                files.append(_decompress("/".join(parts), data, options))
                unpacked += len(files[-1].data)
                check_unpacked(unpacked, len(archive.data), options)
    if not files:
        raise InputError("the archive holds no data file.")
    return files


def open_zip(archive: File, options: ReadOptions) -> zipfile.ZipFile:
    """Open an archive whose declared content is within the limits."""
    opened = zipfile.ZipFile(io.BytesIO(archive.data))
    entries = opened.infolist()
    if len(entries) > _MAX_MEMBERS:
        raise InputError(f"the archive has over {_MAX_MEMBERS:,} members; unpack it first.")
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError("the archive is encrypted; unpack it first.")
    check_unpacked(sum(entry.file_size for entry in entries), len(archive.data), options)
    return opened


def check_unpacked(n_bytes: float, packed_bytes: int, options: ReadOptions) -> None:
    """Refuse content that unpacks beyond the limit, or as no real recording does."""
    if n_bytes > options.max_unpacked_mb * _MB:
        raise InputError(
            f"unpacks to more than the limit of {options.max_unpacked_mb:g} MB "
            "(input.max_unpacked_mb)."
        )
    if n_bytes > max(_ALWAYS_UNPACKED_MB * _MB, _MAX_EXPANSION * packed_bytes):
        raise InputError(
            f"unpacks to more than {_ALWAYS_UNPACKED_MB} MB and {_MAX_EXPANSION} times its size, "
            "which is over the limit for compressed files."
        )


def check_columns(count: int, options: ReadOptions) -> None:
    """Refuse more columns or channels than the limit."""
    if count > options.max_columns:
        raise InputError(
            f"has {count:,} columns, over the limit of {options.max_columns:,} (input.max_columns)."
        )


def check_distinct(names: Iterable[str]) -> None:
    """Refuse channels that share a name."""
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"holds several channels named {repeated[0]!r}; save one flight per file.")


def check_duration(duration_s: float, options: ReadOptions) -> None:
    """Refuse a recording that spans more time than the limit."""
    if not duration_s <= options.max_duration_h * 3600:
        raise InputError(
            f"spans {duration_s / 3600:,.6g} h, over the limit of {options.max_duration_h:g} h "
            "(input.max_duration_h); a time stamp, or input.time_unit, may be wrong."
        )


def _decompress(name: str, data: bytes, options: ReadOptions) -> File:
    for signature, opener in _DECOMPRESSORS.items():
        if data.startswith(signature):
            # Measure before keeping anything, so that a bomb is refused in constant memory.
            with opener(io.BytesIO(data)) as stream:
                while stream.read(_MB):
                    check_unpacked(stream.tell(), len(data), options)
                stream.seek(0)
                return File(name, stream.read())
    return File(name, data)
