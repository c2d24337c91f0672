"""The flags for a geometry and its load, shared by ``phm add cracks`` and ``phm crack-life``."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Geometry and load")


Geometry = Annotated[
    Literal["ct", "mt", "edge", "surface", "corner", "hole"] | None,
    _option(
        "Compact tension; middle tension, where a length is half the crack; or a crack's place."
    ),
]
Width = Annotated[float | None, _option("W; for mt, the whole width of the panel.")]
Thickness = Annotated[float | None, _option("B, the thickness of the specimen.")]
MaxLoad = Annotated[float | None, _option("The greatest load of a cycle.")]
LoadRatio = Annotated[float | None, _option("R, the least load over the greatest.")]
StressRange = Annotated[
    float | None, _option("On the whole section, in place of a load; not for ct.")
]
GeometryFactor = Annotated[
    float | None, _option("A constant Y in delta K = Y x stress range x sqrt(pi a).", "Y")
]
GeometryTable = Annotated[
    Path | None, _option("A table of crack length and Y, in place of a constant.", "FILE")
]
AspectRatio = Annotated[
    float | None,
    _option("a/c of a surface or corner crack, whose length is its depth a. 1 if unset."),
]
HoleDiameter = Annotated[float | None, _option("For hole; the crack is measured from its edge.")]
