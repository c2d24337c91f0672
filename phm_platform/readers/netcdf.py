"""netCDF: its attributes, which the HDF5 form shares, and its classic form."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from phm_platform.readers.files import File, check_columns, check_unpacked
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.series import Bundle, bundle_of


def read_classic_netcdf(file: File, options: ReadOptions) -> Bundle:
    """The vectors of a netCDF 3 file. It is not compressed, so it cannot hold more than it is."""
    from scipy.io import netcdf_file

    check_unpacked(len(file.data), len(file.data), options)
    with netcdf_file(io.BytesIO(file.data), mmap=False) as opened:
        variables = opened.variables
        check_columns(len(variables), options)
        check_unpacked(8 * sum(v.data.size for v in variables.values()), len(file.data), options)
        numeric = {name: v for name, v in variables.items() if v.data.dtype.kind in "biuf"}
        return bundle_of({name: as_variable(v.data, vars(v)) for name, v in numeric.items()})


def as_variable(values: np.ndarray, attributes: Mapping[str, Any]) -> Any:
    """An array, with its missing values and its scale applied, and its unit and rate if stated."""
    for name in ("_FillValue", "missing_value"):
        if name in attributes:
            values = np.where(np.isin(values, attributes[name]), np.nan, values)
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        values = values.astype(np.float64) * scale + offset
    unit = text_of(attributes.get("units", attributes.get("unit")))
    rate = attributes.get("frequency", attributes.get("rate"))
    if values.squeeze().ndim != 1 or (not unit and rate is None):
        return values
    return {"data": values, "units": unit, "rate": None if rate is None else np.asarray(rate)}


def text_of(attribute: object) -> str:
    """An attribute as text, however it was stored; empty if it is none."""
    if isinstance(attribute, np.ndarray) and attribute.size == 1:
        attribute = attribute.item()
    if isinstance(attribute, bytes):
        try:
            return attribute.decode().strip()
        except UnicodeDecodeError:
            return attribute.decode("latin-1").strip()
    return attribute.strip() if isinstance(attribute, str) else ""
