"""Files that came through the browser. Each has a folder of its own, whose name we choose."""

import re
import secrets
import shutil
import time
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import Request

from phm_platform.errors import InputError
from phm_platform.pipeline.runner.units import safe_name
from phm_platform.settings import load_settings
from phm_platform.warehouse.home import Home

_FOLDER_NAME = re.compile(r"\d{8}-\d{6}-[0-9a-f]{8}")
_LONGEST_NAME_BYTES = 200
_ARRIVING, _ADDED = ".arriving", ".added"


class TooLargeError(InputError):
    pass


async def receive(home: Home, request: Request) -> str:
    """Store the request's body under the name that it gives, and return the upload's id."""
    name = _plain_name(request.query_params.get("name", ""))
    most_mb = load_settings(home.settings_file).input.max_file_mb
    refusal = TooLargeError(f"{name} is larger than input.max_file_mb allows ({most_mb:g} MB).")
    if int(request.headers.get("content-length", 0)) > most_mb * 1e6:
        raise refusal
    folder = new_folder(home)
    try:
        with (folder / _ARRIVING).open("wb") as file:
            async for chunk in request.stream():
                if file.tell() + len(chunk) > most_mb * 1e6:
                    raise refusal
                file.write(chunk)
        (folder / _ARRIVING).rename(folder / name)
    except BaseException:
        shutil.rmtree(folder)
        raise
    return folder.name


def new_folder(home: Home) -> Path:
    stamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime())
    folder = _root(home) / f"{stamp}-{secrets.token_hex(4)}"
    folder.mkdir(parents=True)
    return folder


def list_uploads(home: Home) -> list[Path]:
    """The newest first."""
    return sorted(_root(home).glob("[0-9]*/[!.]*"), reverse=True)


def find_upload(home: Home, upload_id: str) -> Path:
    if _FOLDER_NAME.fullmatch(upload_id):
        for file in (_root(home) / upload_id).glob("[!.]*"):
            return file
    raise HTTPException(404, "No such file was dropped here.")


def added_as(file: Path) -> str | None:
    """The form with which the file was last sent to be added, if it was."""
    mark = file.with_name(_ADDED)
    return mark.read_text(encoding="utf-8") if mark.exists() else None


def mark_added(file: Path, form: str) -> None:
    file.with_name(_ADDED).write_text(form, encoding="utf-8")


def copy_as_latest(file: Path, kind: str, source: str) -> Path:
    """A copy at the one path of its name, since telemetry replaces only what came from there."""
    latest = file.parents[1] / kind / safe_name(source) / file.name
    latest.parent.mkdir(parents=True, exist_ok=True)
    return Path(shutil.copyfile(file, latest.with_name(_ARRIVING))).replace(latest)


def _root(home: Home) -> Path:
    return home.root / "uploads"


def _plain_name(given: str) -> str:
    """The last part of a name, which can lead nowhere and hide nothing."""
    last = re.split(r"[/\\]", given)[-1]
    name = "".join(letter for letter in last if letter.isprintable()).lstrip(". ").rstrip()
    if not name or len(name.encode()) > _LONGEST_NAME_BYTES:
        raise InputError(f"{given[:80]!r} will not do as a file's name: rename the file.")
    return name
