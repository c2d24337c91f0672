"""The flags for a geometry and its load, shared by ``phm add cracks`` and ``phm crack-life``."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from phm_platform.errors import UsageError


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Geometry and load")


Geometry = Annotated[
    Literal["ct", "mt"] | None,
    _option("Compact tension, or middle tension, where a length is half the crack."),
]
Width = Annotated[float | None, _option("W; for mt, the whole width of the panel.")]
Thickness = Annotated[float | None, _option("B, the thickness of the specimen.")]
MaxLoad = Annotated[float | None, _option("The greatest load of a cycle.")]
LoadRatio = Annotated[float | None, _option("R, the least load over the greatest.")]
StressRange = Annotated[
    float | None, _option("For a geometry factor, or for mt in place of thickness and load.")
]
GeometryFactor = Annotated[
    float | None, _option("A constant Y in delta K = Y x stress range x sqrt(pi a).", "Y")
]
GeometryTable = Annotated[
    Path | None, _option("A table of crack length and Y, in place of a constant.", "FILE")
]


def given(**values: Any) -> dict[str, Any]:
    """The flags that the user set."""
    return {name: value for name, value in values.items() if value is not None}


def shape_fields(
    geometry: str | None, factor: float | None, table: Path | None, length_unit: str | None = None
) -> dict[str, Any]:
    """The fields of `Loading` for whichever of the three ways names the geometry."""
    from phm_platform.pipeline.intake.cracks.files import read_factor_table

    if sum(way is not None for way in (geometry, factor, table)) > 1:
        raise UsageError("Give only one of --geometry, --geometry-factor and --geometry-table.")
    if table is not None:
        return {"geometry": "factor", **read_factor_table(table, length_unit)}
    if factor is not None:
        return {"geometry": "factor", "factors": (factor,)}
    return given(geometry=geometry)
