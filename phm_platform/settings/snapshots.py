"""Settings of snapshots."""

from typing import Literal

from pydantic import Field

from phm_platform.settings.section import Section

EngineChannel = Literal[
    "egt_degc", "t3_degc", "n2_pct", "n3_pct", "fuel_flow_kg_h", "cht_degc", "oil_temp_degc",
    "oil_pressure_kpa", "vib1_ips", "vib2_ips",
]  # fmt: skip


class SnapshotSettings(Section):
    """How per-flight snapshots are taken and read."""

    channels: tuple[EngineChannel, ...] = (
        "egt_degc", "t3_degc", "n2_pct", "n3_pct", "fuel_flow_kg_h", "cht_degc",
        "oil_pressure_kpa", "vib1_ips", "vib2_ips",
    )  # fmt: skip
    """The columns of samples that are watched at take-off and in cruise."""
    roles: dict[str, Literal["engine", "context", "use", "ignored"]] = Field(default={})
    """Overrides what an added column is taken for, as in {bleed = "context", s5 = "ignored"}."""
