"""The ``[input]`` settings: what to assume where a file does not say."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator

from phm_platform.readers.makes import DateOrder, Make, TimeUnit
from phm_platform.readers.targets import (
    check_mode,
    check_pattern,
    check_target,
    check_unit,
)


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
    date_order: DateOrder | None = Field(
        default=None,
        description='Order of day, month and year in 01/02/2024: "dmy", "mdy" or "ymd".',
    )
    time_column: str | None = Field(
        default=None, description="Name of the column that holds the time."
    )
    time_unit: TimeUnit | None = Field(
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
    aircraft_pattern: Annotated[str, AfterValidator(check_pattern)] | None = Field(
        default=None,
        description="Regular expression whose first group finds the aircraft in a file's name.",
    )
    channels: dict[str, Annotated[str, AfterValidator(check_target)]] = Field(
        default_factory=dict,
        description='Meaning of recorded channels, such as { "FAN L" = "n1_pct:1", "ALT" = '
        '"ignore" }; the number is the engine position, and a second one the cylinder.',
    )
    units: dict[str, Annotated[str, AfterValidator(check_unit)]] = Field(
        default_factory=dict,
        description='Units by recorded or canonical name, such as { "EGT_1" = "degF" }.',
    )
    flight_modes: dict[str, Annotated[str, AfterValidator(check_mode)]] = Field(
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
    makes: tuple[Make, ...] = Field(
        default=(),
        description="The home's own makes of recorder, with those in its folder `makes`.",
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"{encoding!r} is not a known text encoding") from None
        return encoding


DEFAULT_OPTIONS = ReadOptions()
