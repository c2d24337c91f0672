"""Find the recordings under a path, and send each to the reader of its format."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path, PurePosixPath

from phm_platform.errors import InputError
from phm_platform.readers.benches import read_mdf, read_tdms
from phm_platform.readers.channel_files import names_channels, read_channel_files
from phm_platform.readers.files import File, blaming, check_unpacked, is_data_name, load, members
from phm_platform.readers.matlab import read_matlab
from phm_platform.readers.netcdf import read_classic_netcdf
from phm_platform.readers.options import DEFAULT_OPTIONS, ReadOptions
from phm_platform.readers.results import Recording
from phm_platform.readers.series import Bundle, bundle_of, recordings_of_bundle
from phm_platform.readers.tables import parse_table
from phm_platform.readers.tabular import recordings_of
from phm_platform.readers.undecoded import named_by_content
from phm_platform.readers.unstacking import is_identifier, is_value_column


def find_sources(paths: Iterable[str | Path], options: ReadOptions = DEFAULT_OPTIONS) -> list[Path]:
    """List what `read_recordings` can be given: files, and folders of one file per channel.

    Folders are searched in depth, without their hidden files, documentation and licences.
    A path that does not exist is kept, so that reading it reports the mistake.
    """
    seen: set[object] = set()
    return sorted({found for path in paths for found in _walk(Path(path), options, seen)})


def read_recordings(path: str | Path, options: ReadOptions = DEFAULT_OPTIONS) -> list[Recording]:
    """Read a file, or a folder of one file per channel.

    Returns
    -------
    list of Recording
        One, unless the file is an archive, or holds several aircraft, flights or power-ups.

    Raises
    ------
    InputError
        If the source is unreadable, ambiguous or over a limit. The message names the file,
        the cause and, where one exists, the setting that resolves it.
    """
    path = Path(path)
    name = path.resolve().name if path.name in ("", "..") else path.name
    with blaming(name):
        if path.is_dir():
            return read_channel_files(name, _load_folder(path, options), options)
        file = load(path, options)
        return _read_archive(file, options) if file.format == "zip" else _read(file, options)


def _walk(root: Path, options: ReadOptions, seen: set[object]) -> Iterator[Path]:
    waiting = [root]
    while waiting:
        path = waiting.pop()
        try:
            status = path.stat()
        except OSError:  # reading will report it
            yield path
            continue
        if (identity := (status.st_dev, status.st_ino or str(path))) in seen:
            continue
        seen.add(identity)
        try:
            entries = _entries(path)
        except OSError:  # a file, or a folder that reading will report as forbidden
            yield path
            continue
        if names_channels([entry.name for entry in entries if entry.is_file()], options):
            yield path
            entries = [entry for entry in entries if entry.is_dir()]
        waiting += reversed(entries)


def _entries(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if is_data_name(entry.name))


def _load_folder(folder: Path, options: ReadOptions) -> list[File]:
    paths = [entry for entry in _entries(folder) if entry.is_file()]
    if not names_channels([path.name for path in paths], options):
        raise InputError("is a folder whose files are not named after channels.")
    files, unpacked = [], 0
    for path in paths:
        with blaming(f"{folder.name}/{path.name}"):
            files.append(load(path, options))
        unpacked += len(files[-1].data)
        check_unpacked(unpacked, unpacked, options)
    return files


def _read_archive(archive: File, options: ReadOptions) -> list[Recording]:
    """The recordings of an archive. An unreadable member is noted, unless all are."""

    def folder_of(file: File) -> PurePosixPath:
        return PurePosixPath(file.name).parent

    recordings: list[Recording] = []
    failures: dict[str, int] = {}
    for folder, group in groupby(sorted(members(archive, options), key=folder_of), folder_of):
        files = list(group)
        is_one = names_channels([file.name for file in files], options)
        for file in files[:1] if is_one else files:
            name = (folder.name or archive.stem) if is_one else file.name
            try:
                with blaming(name):
                    recordings += (
                        read_channel_files(name, files, options) if is_one else _read(file, options)
                    )
            except InputError as error:
                failures[str(error)] = len(file.data)
    if not recordings:
        raise InputError(max(failures, key=failures.__getitem__))  # the largest is the recording
    notes = tuple(f"Left out of the archive: {failure}" for failure in failures)
    return [replace(recordings[0], notes=recordings[0].notes + notes), *recordings[1:]]


def _read(file: File, options: ReadOptions) -> list[Recording]:
    if (bundle := _read_series(file, options)) is not None:
        return recordings_of_bundle(file.name, bundle, options)
    try:
        table = parse_table(
            file, options, lambda n: is_identifier(n, options) or is_value_column(n)
        )
        return recordings_of(table, options)
    except (InputError, csv.Error):
        if file.format == "text" and (cause := named_by_content(file.data)):
            raise InputError(cause) from None
        raise


def _read_series(file: File, options: ReadOptions) -> Bundle | None:
    """None for a format that holds a table."""
    match file.format:
        case "matlab":
            return bundle_of(read_matlab(file, options))
        case "netcdf":
            return read_classic_netcdf(file, options)
        case "tdms":
            return read_tdms(file, options)
        case "mdf":
            return read_mdf(file, options)
        case "hdf5":
            from phm_platform.readers.hdf5 import read_hdf5  # h5py is slow to import

            return read_hdf5(file, options)
    return None
