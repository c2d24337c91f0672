"""The ``[input]`` settings: what to assume where a file does not say."""

import re
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from phm_platform.readers.quantities import FLIGHT_MODES, VOCABULARY
from phm_platform.readers.units import is_convertible

MAX_ENGINES = 8
IGNORED = "ignore"
IDENTIFIERS = ("aircraft", "engine_serial")


class ReadOptions(BaseModel):
    """How files are read. Whatever is left unset is detected in each file."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    encoding: str | None = Field(
        default=None, description='Encoding of text files, such as "cp1251".'
    )
    separator: str | None = Field(
        default=None,
        min_length=1,
        max_length=1,
        pattern=r"^[\t !#-~]$",
        description='Column separator of text files; " " means any run of blanks.',
    )
    decimal: Literal[".", ","] | None = Field(default=None, description='Decimal sign: "." or ",".')
    header_row: int | None = Field(
        default=None,
        ge=0,
        le=200,
        description="Line of the column names, from 1; 0 if there is none.",
    )
    sheet: str | None = Field(default=None, description="Name of the sheet to read in a workbook.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None,
        description='Order of day, month and year in 01/02/2024: "dmy", "mdy" or "ymd".',
    )
    time_column: str | None = Field(
        default=None, description="Name of the column that holds the time."
    )
    time_unit: Literal["ns", "us", "ms", "s", "min", "h", "d"] | None = Field(
        default=None,
        description='Unit of a numeric time column: "ns", "us", "ms", "s", "min", "h" or "d".',
    )
    rate_hz: float | None = Field(
        default=None,
        gt=0,
        le=1e6,
        description="Samples per second of recordings that hold no time.",
    )
    max_clock_step_s: float = Field(
        default=120.0,
        ge=0,
        description="Longest step backwards of a recorder's clock that is repaired.",
    )
    aircraft_pattern: str | None = Field(
        default=None,
        description="Regular expression whose first group finds the aircraft in a file's name.",
    )
    channels: dict[str, str] = Field(
        default_factory=dict,
        description='Meaning of recorded channels, such as { "FAN L" = "n1_pct:1", "ALT" = '
        '"ignore" }; the number is the engine position, and a second one the cylinder.',
    )
    units: dict[str, str] = Field(
        default_factory=dict,
        description='Units by recorded or canonical name, such as { "EGT_1" = "degF" }.',
    )
    flight_modes: dict[str, str] = Field(
        default_factory=dict,
        description='Meaning of flight mode codes, such as { "3" = "take-off", "4" = "climb" }.',
    )
    missing_values: tuple[float, ...] = Field(
        default=(), description="Recorded values that mean 'no data' in any mapped channel."
    )
    fuel_density_kg_l: float | None = Field(
        default=None,
        gt=0,
        description="Converts fuel flow by volume; 0.72 for piston engines, else 0.80, if unset.",
    )
    max_file_mb: float = Field(default=1024, gt=0, description="Largest file that is read.")
    max_unpacked_mb: float = Field(
        default=2048, gt=0, description="Largest size of a file once it is decompressed."
    )
    max_columns: int = Field(
        default=10_000, gt=0, description="Most columns or channels in a file."
    )
    max_duration_h: float = Field(
        default=1000, gt=0, description="Longest time that a recording spans."
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"{encoding!r} is not a known text encoding") from None
        return encoding

    @field_validator("aircraft_pattern")
    @classmethod
    def _valid_pattern(cls, pattern: str | None) -> str | None:
        try:
            re.compile(pattern or "")
        except re.error as error:
            raise ValueError(f"not a regular expression: {error}") from None
        return pattern

    @field_validator("channels")
    @classmethod
    def _known_channels(cls, channels: dict[str, str]) -> dict[str, str]:
        names = [*VOCABULARY, *IDENTIFIERS, IGNORED]
        for target in channels.values():
            if not re.fullmatch(
                rf"({'|'.join(names)})(:[1-{MAX_ENGINES}](:[1-9][0-9]?)?)?", target
            ):
                raise ValueError(
                    f"{target!r} is none of {', '.join(names)}, with an optional :ENGINE:CYLINDER"
                )
        return channels

    @field_validator("units")
    @classmethod
    def _known_units(cls, units: dict[str, str]) -> dict[str, str]:
        for unit in units.values():
            if not is_convertible(unit):
                raise ValueError(f"{unit!r} is not a known unit")
        return units

    @field_validator("flight_modes")
    @classmethod
    def _known_modes(cls, modes: dict[str, str]) -> dict[str, str]:
        for mode in modes.values():
            if mode not in FLIGHT_MODES:
                raise ValueError(f"{mode!r} is none of {', '.join(FLIGHT_MODES)}")
        return modes


DEFAULT_OPTIONS = ReadOptions()
