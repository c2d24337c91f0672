"""HDF5 files: the Flight Data Services layout, MATLAB 7.3, or plain vectors."""

import io
import json
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import h5py
import numpy as np

from phm_platform.errors import InputError
from phm_platform.readers.files import File, check_columns, check_unpacked
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.series import Series, as_floats, series_in


def read_hdf5(file: File, options: ReadOptions) -> tuple[list[Series], datetime | None, str | None]:
    """The series of a file, with its start and its aircraft if it states them."""
    with h5py.File(io.BytesIO(file.data), "r") as root:
        unpacked = 0
        for count, dataset in enumerate(_datasets(root, set()), start=1):
            unpacked += (dataset.size or 0) * max(dataset.dtype.itemsize, 4)
            check_unpacked(unpacked, len(file.data), options)
            check_columns(count // 4, options)  # a channel has up to four datasets
        if isinstance(root.get("series"), h5py.Group):
            groups = root["series"].items()
            series = [_parameter(name, group) for name, group in groups if "data" in group]
        else:
            series = list(series_in(_variables(root)))
        stamp = root.attrs.get("start_timestamp")
        start = datetime(1970, 1, 1) + timedelta(seconds=float(stamp)) if stamp else None
        return series, start, _text(root.attrs.get("tailmark")) or None


def _datasets(group: h5py.Group, seen: set[h5py.Group]) -> Iterator[h5py.Dataset]:
    """Every dataset, refusing whatever would make the library open another file."""
    if group in seen:
        raise InputError(f"the group {group.name!r} is linked from several places.")
    seen.add(group)
    for name in group:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise InputError(f"{name!r} is an external or symbolic link, which is never followed.")
        node = group[name]
        if isinstance(node, h5py.Group):
            yield from _datasets(node, seen)
        elif isinstance(node, h5py.Dataset):
            if node.external or node.is_virtual:
                raise InputError(
                    f"{node.name!r} is stored in an external file, which is never read."
                )
            yield node


def _parameter(name: str, group: h5py.Group) -> Series:
    values = as_floats(group["data"][()])
    mask = np.ravel(group["mask"][()]).astype(bool) if "mask" in group else np.zeros(0, bool)
    if len(mask) not in (0, 1, len(values)):
        raise InputError(f"the mask of {name!r} does not have the length of its data.")
    if len(mask):
        values[np.broadcast_to(mask, values.shape)] = np.nan
    if group.attrs.get("invalid"):
        values[:] = np.nan
    states: tuple[str, ...] = ()
    if mapping := json.loads(_text(group.attrs.get("values_mapping")) or "null"):
        known = np.isfinite(values)
        codes, values[known] = np.unique(values[known], return_inverse=True)
        states = tuple(str(mapping.get(f"{code:g}", f"{code:g}")) for code in codes)
    rate = group.attrs.get("frequency")
    offset_s = float(group.attrs.get("supf_offset", group.attrs.get("offset", 0)))
    unit = _text(group.attrs.get("units"))
    return Series(name, values, unit, None if rate is None else float(rate), offset_s, states)


def _variables(group: h5py.Group) -> dict[str, Any]:
    """A group as nested dictionaries, the way that older MATLAB files load."""
    variables: dict[str, Any] = {}
    for name, node in group.items():
        if isinstance(node, h5py.Group) and not name.startswith("#"):
            variables[name] = _variables(node)
        elif isinstance(node, h5py.Dataset) and node.dtype.names:
            records = node[()]
            variables[name] = {field: np.asarray(records[field]) for field in node.dtype.names}
        elif isinstance(node, h5py.Dataset) and node.dtype.kind in "biuf":
            if node.attrs.get("MATLAB_empty"):
                continue
            if _text(node.attrs.get("MATLAB_class")) == "char":
                variables[name] = "".join(map(chr, np.ravel(node[()])))
            elif {"unit", "units", "rate", "frequency"} & set(node.attrs):
                unit = _text(node.attrs.get("units", node.attrs.get("unit")))
                rate = node.attrs.get("frequency", node.attrs.get("rate"))
                rate = None if rate is None else np.asarray(rate)
                variables[name] = {"data": _unpacked(node), "units": unit, "rate": rate}
            else:
                variables[name] = _unpacked(node)
    return variables


def _unpacked(dataset: h5py.Dataset) -> np.ndarray:
    """The values of a dataset, under netCDF's attributes for missing and packed values."""
    values, attributes = np.asarray(dataset[()]), dataset.attrs
    for name in ("_FillValue", "missing_value"):
        if name in attributes:
            values = np.where(np.isin(values, attributes[name]), np.nan, values)
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        values = values.astype(np.float64) * scale + offset
    return values


def _text(attribute: object) -> str:
    if isinstance(attribute, bytes):
        try:
            return attribute.decode().strip()
        except UnicodeDecodeError:
            return attribute.decode("latin-1").strip()
    return attribute.strip() if isinstance(attribute, str) else ""
