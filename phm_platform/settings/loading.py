"""Reading ``phm.toml``, with errors that name the key."""

import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from phm_platform.errors import UsageError
from phm_platform.readers.options import ReadOptions
from phm_platform.settings.cracks import CrackSettings
from phm_platform.settings.health import HealthSettings
from phm_platform.settings.maps import MapSettings
from phm_platform.settings.operations import AutomationSettings, ComputeSettings, StorageSettings
from phm_platform.settings.prognosis import PrognosisSettings
from phm_platform.settings.recordings import FlightSettings, PhaseSettings, SegmentSettings
from phm_platform.settings.report import ReportSettings
from phm_platform.settings.section import Section
from phm_platform.settings.sequences import SequenceSettings
from phm_platform.settings.snapshots import SnapshotSettings
from phm_platform.settings.telemetry import TelemetrySettings


class Settings(Section):
    """Every setting, by section of ``phm.toml``."""

    input: ReadOptions = ReadOptions()
    flights: FlightSettings = FlightSettings()
    segments: SegmentSettings = SegmentSettings()
    phases: PhaseSettings = PhaseSettings()
    maps: MapSettings = MapSettings()
    sequences: SequenceSettings = SequenceSettings()
    snapshots: SnapshotSettings = SnapshotSettings()
    health: HealthSettings = HealthSettings()
    prognosis: PrognosisSettings = PrognosisSettings()
    telemetry: TelemetrySettings = TelemetrySettings()
    cracks: CrackSettings = CrackSettings()
    report: ReportSettings = ReportSettings()
    compute: ComputeSettings = ComputeSettings()
    automation: AutomationSettings = AutomationSettings()
    storage: StorageSettings = StorageSettings()


def load_settings(path: Path) -> Settings:
    """The settings in the file at `path`, or the defaults if there is none.

    Raises
    ------
    UsageError
        If the file is not TOML, or holds an unknown key or an unusable value.
    """
    if not path.exists():
        return Settings()
    try:
        return Settings.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except UnicodeDecodeError as error:
        raise UsageError(f"{path} must be saved as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path} is not valid TOML: {error}.") from error
    except ValidationError as error:
        raise UsageError(f"{path}: {' '.join(map(_describe, error.errors()))}") from error


def _describe(problem: Mapping[str, Any]) -> str:
    key = ".".join(map(str, problem["loc"]))
    if problem["type"] != "extra_forbidden":
        return f"`{key}` is {problem['input']!r}: {problem['msg']}."
    close = difflib.get_close_matches(key, _keys(Settings), n=1)
    return f"`{key}` is not a setting." + (f" Did you mean `{close[0]}`?" if close else "")


def _keys(section: type[BaseModel]) -> list[str]:
    keys = list(section.model_fields)
    for name, field in section.model_fields.items():
        if isinstance(field.default, BaseModel):
            keys += [f"{name}.{key}" for key in _keys(type(field.default))]
    return keys
