"""HDF5 files: the Flight Data Services layout, MATLAB 7.3, or plain vectors."""

import io
import json
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import h5py
import numpy as np

from phm_platform.errors import InputError
from phm_platform.readers.files import File, check_columns, check_unpacked
from phm_platform.readers.netcdf import as_variable, text_of
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.series import Bundle, Series, Unread, as_floats, bundle_of

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def read_hdf5(file: File, options: ReadOptions) -> Bundle:
    """The series of a file, with its start and its aircraft if it states them."""
    with h5py.File(io.BytesIO(file.data), "r") as root:
        unpacked = 0
        for count, dataset in enumerate(_datasets(root, set()), start=1):
            unpacked += (dataset.size or 0) * max(dataset.dtype.itemsize, 4)
            check_unpacked(unpacked, len(file.data), options)
            check_columns(count // 4, options)  # a channel has up to four datasets
        if isinstance(root.get("series"), h5py.Group):
            groups = root["series"].items()
            bundle = Bundle([_parameter(name, group) for name, group in groups if "data" in group])
        else:
            bundle = bundle_of(_variables(root))
        stamp = root.attrs.get("start_timestamp")
        start = datetime(1970, 1, 1) + timedelta(seconds=float(stamp)) if stamp else None
        aircraft = text_of(root.attrs.get("tailmark")) or None
        return replace(bundle, started_at=start, aircraft_id=aircraft)


def _datasets(group: h5py.Group, seen: set[object]) -> Iterator[h5py.Dataset]:
    """Every dataset, refusing whatever would make the library open another file."""
    if group.id in seen:
        raise InputError(f"the group {group.name!r} is linked from several places.")
    seen.add(group.id)
    for name in group:
        if group.id.links.get_info(name.encode()).type != h5py.h5l.TYPE_HARD:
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
    if mapping := json.loads(text_of(group.attrs.get("values_mapping")) or "null"):
        known = np.isfinite(values)
        codes, values[known] = np.unique(values[known], return_inverse=True)
        states = tuple(str(mapping.get(f"{code:g}", f"{code:g}")) for code in codes)
    rate = group.attrs.get("frequency")
    offset_s = float(group.attrs.get("supf_offset", group.attrs.get("offset", 0)))
    unit = text_of(group.attrs.get("units"))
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
            is_bare = text_of(node.attrs.get("NAME")).startswith(_BARE_DIMENSION)
            if is_bare or node.attrs.get("MATLAB_empty"):
                continue
            if text_of(node.attrs.get("MATLAB_class")) == "char":
                variables[name] = "".join(map(chr, np.ravel(node[()])))
            elif "MATLAB_object_decode" in node.attrs:
                variables[name] = Unread("a table or another object")
            else:
                variables[name] = as_variable(np.asarray(node[()]), node.attrs)
        elif isinstance(node, h5py.Dataset) and (node.size or 0) > 1:
            variables[name] = Unread("a cell array or text")
    return variables
