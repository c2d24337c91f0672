"""One small flight, written in each format."""

import gzip
import io
import zipfile
from tempfile import TemporaryDirectory

import h5py
import numpy as np
import pandas as pd
from nptdms import ChannelObject, TdmsWriter
from scipy.io import netcdf_file, savemat

TIME = np.arange(40.0)
N1 = 20.25 + 1.5 * TIME
EGT = 400.5 + 10 * TIME
FRAME = pd.DataFrame({"time": TIME, "N1_1": N1, "EGT_1": EGT})
CSV = FRAME.to_csv(index=False, lineterminator="\n")


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def zipped(members):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

    return written(write)


def hdf5(fill):
    def write(stream):
        with h5py.File(stream, "w") as root:
            fill(root)

    return written(write)


def add_parameter(root, name, data, mask=None, **attributes):
    group = root.create_group(f"series/{name}")
    group["data"] = data
    group["mask"] = np.zeros(len(data), bool) if mask is None else mask
    group.attrs.update({"frequency": 1.0, **attributes})


def add_flight(root):
    add_parameter(root, "N1_1", N1)
    add_parameter(root, "EGT_1", EGT)


def matlab(variables, compress=True):
    return written(lambda stream: savemat(stream, variables, do_compression=compress))


def classic_netcdf(variables):
    stream = io.BytesIO()
    with netcdf_file(stream, "w") as root:
        root.createDimension("time", len(TIME))
        for name, (values, unit) in variables.items():
            variable = root.createVariable(name, "d", ("time",))
            variable[:], variable.units = values, unit
        root.flush()
        return stream.getvalue()


def tdms(channels):
    def write(stream):
        with TdmsWriter(stream) as writer:
            writer.write_segment([ChannelObject(*channel) for channel in channels])

    return written(write)


def mdf(*groups, start=None, version="4.10", compression=0):
    """Each group is a list of the arguments of its signals."""
    from asammdf import MDF, Signal

    with MDF(version=version) as measurement:
        for group in groups:
            measurement.append([Signal(**signal) for signal in group])
        measurement.header.start_time = start or measurement.header.start_time
        with TemporaryDirectory() as folder:
            return measurement.save(f"{folder}/run", compression=compression).read_bytes()


EVERY_SECOND = {"wf_increment": 1.0}
SIGNALS = [
    {"name": n, "samples": FRAME[n].to_numpy(), "timestamps": TIME} for n in ("N1_1", "EGT_1")
]
FORMATS = {
    "json": FRAME.to_json(orient="records").encode(),
    "json lines": FRAME.to_json(orient="records", lines=True).encode(),
    "netcdf": classic_netcdf({name: (FRAME[name], "") for name in FRAME}),
    "tdms": tdms([("run", "N1_1", N1, EVERY_SECOND), ("run", "EGT_1", EGT, EVERY_SECOND)]),
    "mdf": mdf(SIGNALS),
    "csv": CSV.encode(),
    "utf-16": CSV.encode("utf-16"),
    "gzip": gzip.compress(CSV.encode(), mtime=0),
    "zip": zipped({"a/flight.csv": CSV, "README.md": "words"}),
    "xlsx": written(lambda stream: FRAME.to_excel(stream, index=False, engine="openpyxl")),
    "parquet": written(FRAME.to_parquet),
    "npy": written(lambda stream: np.save(stream, FRAME.to_records(index=False))),
    "matlab vectors": matlab(FRAME.to_dict("list")),
    "matlab structs": matlab({"N1_1": {"data": N1, "Rate": 1}, "EGT_1": {"data": EGT, "Rate": 1}}),
    "matlab uncompressed": matlab({"run": FRAME.to_dict("list")}, compress=False),
    "hdf5": hdf5(add_flight),
    "hdf5 records": hdf5(lambda root: root.update(run=FRAME.to_records(index=False))),
    "hdf5 vectors": hdf5(lambda root: root.update(FRAME.to_dict("list"))),
}


def by_name(recording):
    return {channel.name: channel for channel in recording.channels}


def assert_is_the_flight(recording):
    channels = by_name(recording)
    for name, values in [("N1_1", N1), ("EGT_1", EGT)]:
        np.testing.assert_allclose(channels[name].t_s, TIME, atol=1e-6)
        np.testing.assert_array_equal(channels[name].values, values)
