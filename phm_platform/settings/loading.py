"""Reading ``phm.toml``, with errors that name the key."""

import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError, field_validator

from phm_platform.errors import UsageError
from phm_platform.readers.makes import load_makes
from phm_platform.readers.options import ReadOptions
from phm_platform.settings.alerts import AlertSettings
from phm_platform.settings.cracks import CrackSettings
from phm_platform.settings.health import HealthSettings
from phm_platform.settings.limits import Limit
from phm_platform.settings.maps import MapSettings
from phm_platform.settings.operations import AutomationSettings, ComputeSettings, StorageSettings
from phm_platform.settings.prognosis import PrognosisSettings
from phm_platform.settings.recordings import FlightSettings, PhaseSettings, SegmentSettings
from phm_platform.settings.report import ReportSettings
from phm_platform.settings.section import Section
from phm_platform.settings.sequences import SequenceSettings
from phm_platform.settings.snapshots import SnapshotSettings
from phm_platform.settings.summaries import OpeningBalance, SummarySettings
from phm_platform.settings.telemetry import TelemetrySettings


class Settings(Section):
    """Every setting, by section of ``phm.toml``."""

    input: ReadOptions = ReadOptions()
    flights: FlightSettings = FlightSettings()
    summaries: SummarySettings = SummarySettings()
    segments: SegmentSettings = SegmentSettings()
    phases: PhaseSettings = PhaseSettings()
    maps: MapSettings = MapSettings()
    sequences: SequenceSettings = SequenceSettings()
    snapshots: SnapshotSettings = SnapshotSettings()
    health: HealthSettings = HealthSettings()
    prognosis: PrognosisSettings = PrognosisSettings()
    telemetry: TelemetrySettings = TelemetrySettings()
    cracks: CrackSettings = CrackSettings()
    alerts: AlertSettings = AlertSettings()
    report: ReportSettings = ReportSettings()
    compute: ComputeSettings = ComputeSettings()
    automation: AutomationSettings = AutomationSettings()
    storage: StorageSettings = StorageSettings()
    limits: tuple[Limit, ...] = ()
    opening_balances: tuple[OpeningBalance, ...] = ()

    @field_validator("limits")
    @classmethod
    def _check_names(cls, limits: tuple[Limit, ...]) -> tuple[Limit, ...]:
        names = [limit.name for limit in limits]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two limits are called {repeated[0]!r}")
        return limits


def load_settings(path: Path) -> Settings:
    """The settings in the file at `path`, or the defaults if there is none.

    The makes of recorder in the folder ``makes`` beside it become ``input.makes``.

    Raises
    ------
    UsageError
        If the file is not TOML, or holds an unknown key or an unusable value.
    """
    makes = load_makes(path.with_name("makes"))
    try:
        text = path.read_text(encoding="utf-8-sig") if path.exists() else ""
        settings = Settings.model_validate(tomllib.loads(text))
    except UnicodeDecodeError as error:
        raise UsageError(f"{path} must be saved as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path} is not valid TOML: {error}.") from error
    except ValidationError as error:
        raise UsageError(f"{path}: {' '.join(map(_describe, error.errors()))}") from error
    if not makes:
        return settings
    reading = settings.input.model_copy(update={"makes": (*settings.input.makes, *makes)})
    return settings.model_copy(update={"input": reading})


def repeated_section(annotation: object) -> type[BaseModel] | None:
    """The section of which a field holds any number, each under ``[[its name]]``."""
    item = get_args(annotation)[0] if get_origin(annotation) is tuple else None
    return item if isinstance(item, type) and issubclass(item, BaseModel) else None


def _describe(problem: Mapping[str, Any]) -> str:
    """Repeated sections are counted from 1, as in ``limits[2].channel``."""
    place = problem["loc"]
    key = "".join(f"[{at + 1}]" if isinstance(at, int) else f".{at}" for at in place).lstrip(".")
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        return f"`{key}` is missing."
    if problem["type"] == "extra_forbidden":
        plain = ".".join(at for at in place if isinstance(at, str))
        close = difflib.get_close_matches(plain, _keys(Settings), n=1)
        return f"`{key}` is not a setting." + (f" Did you mean `{close[0]}`?" if close else "")
    if problem["type"] == "tuple_type" and len(place) == 1:
        return f"`{key}` needs double brackets: [[{key}]]."
    if problem["type"] == "value_error" and isinstance(problem["input"], dict | list):
        return f"`{key}`: {message}."
    return f"`{key}` is {problem['input']!r}: {message}."


def _keys(section: type[BaseModel]) -> list[str]:
    keys = list(section.model_fields)
    for name, field in section.model_fields.items():
        is_section = isinstance(field.default, BaseModel)
        if inner := type(field.default) if is_section else repeated_section(field.annotation):
            keys += [f"{name}.{key}" for key in _keys(inner)]
    return keys
