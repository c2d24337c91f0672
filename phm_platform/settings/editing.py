"""Changing ``phm.toml`` for a person, with their comments and their layout kept."""

import os
import shutil
import tomllib
from collections.abc import Mapping
from pathlib import Path

import tomlkit
from filelock import FileLock
from pydantic import ValidationError

from phm_platform.errors import UsageError
from phm_platform.settings.loading import Settings, load_settings
from phm_platform.settings.template import settings_template


def set_input_entries(path: Path, entries: Mapping[str, Mapping[str, str | None]]) -> None:
    """Set entries of tables under ``[input]``, such as `channels`; None takes one away.

    Raises
    ------
    UsageError
        If the settings would not be valid. The file is then left as it was.
    """
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_name(f".{path.name}.lock")):
        load_settings(path)
        former = path.read_text(encoding="utf-8-sig") if path.exists() else settings_template()
        document = tomlkit.parse(former)
        for table, changes in entries.items():
            for key, value in changes.items():
                if value is not None:
                    document.setdefault("input", {}).setdefault(table, {})[key] = value
                elif key in document.get("input", {}).get(table, {}):
                    del document["input"][table][key]
        text = tomlkit.dumps(document)
        try:
            Settings.model_validate(tomllib.loads(text))
        except ValidationError as error:
            reasons = (each["msg"].removeprefix("Value error, ") for each in error.errors())
            raise UsageError(f"Nothing was saved: {'; '.join(reasons)}.") from error
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        draft.write_text(text, encoding="utf-8")
        if path.exists():
            shutil.copymode(path, draft)  # it may hold passwords
        draft.replace(path)
