"""Flights and their samples, from as recorded to cut into phases."""

import pandas as pd

from phm_platform.warehouse.declaration import PrivateTable, SampleTable, Table, column
from phm_platform.warehouse.tables.common import (
    end_column,
    engine_id_column,
    flight_id_column,
    source_file_column,
    start_column,
)

FLIGHT_KINDS = ("flight", "partial", "ground", "bench")
FLIGHT_ORDER = r"""
    started_at,
    regexp_replace(regexp_replace(source_file, '\d+', repeat('0', 20) || '\0', 'g'),
        '0*(\d{20})', '\1', 'g'),
    offset_s, flight_id
"""
"""Undated flights follow their files' names, with numbers padded so that 2 comes before 10."""


class Flights(Table):
    """One row per flight that was added. A recording of several flights gives several rows."""

    flight_id: str = flight_id_column()
    aircraft_id: str = column("The aircraft. An unknown one gets an id of its own for each file.")
    source_file: str = source_file_column()
    started_at: pd.Timestamp = column("Start in UTC, if the recording tells.", nullable=True)
    duration_s: float = column("Length of the flight's recording.", unit="s", ge=0)
    kind: str = column(
        "flight: whole. partial: begins or ends in the air. ground: never left it. "
        "bench: no altitude or airspeed to tell.",
        isin=FLIGHT_KINDS,
    )
    offset_s: float = column("Where the flight starts in its recording.", unit="s", ge=0)

    class Config:
        name = "flights"
        unique = ("flight_id",)


class FlightSources(PrivateTable):
    """One row per flight: how to recognise its file when it comes again, as it was or corrected."""

    flight_id: str = flight_id_column()
    source_id: str = column("Shared by the flights of one file; their ids start with it.")
    base_id: str = column("The source_id that the file's name alone would give.")
    source_file: str = source_file_column()
    source_path: str = column("Where the file was.")
    content_digest: str = column("Hash of the file's bytes.")
    reading_digest: str = column("Hash of the settings that it was read with.")
    aircraft_flag: str = column("The --aircraft that it was added with.", nullable=True)
    recorded_aircraft: str = column("The aircraft that the recording names.", nullable=True)
    recorded_start: pd.Timestamp = column("The start of the whole recording.", nullable=True)
    channel_digests: list[str] = column("Hashes of the recording's varying channels.")

    class Config:
        name = "flight_sources"
        unique = ("flight_id",)


class RawSamples(SampleTable):
    """One row per sample of every channel, as recorded."""

    flight_id: str = flight_id_column()
    channel: str = column("The channel's name in the recording.")
    t_s: float = column("Time from the flight's start.", unit="s")
    value: float = column(
        "In the recorded unit; null where masked; for text, a code.", nullable=True
    )
    text: str = column("The value of a text channel.", nullable=True)

    class Config:
        name = "raw_samples"
        unique = ("flight_id", "channel", "t_s")


class RawChannels(Table):
    """One row per flight and recorded channel, with what it was taken for."""

    flight_id: str = flight_id_column()
    channel: str = column("The channel's name in the recording.")
    unit: str = column("Its recorded unit.", nullable=True)
    n_samples: int = column("How many samples it has.", ge=0)
    native_rate_hz: float = column("Its usual rate.", unit="Hz", nullable=True, gt=0)
    peak: float = column("Of rpm or torque_nm: the highest value held.", nullable=True)
    canonical: str = column("The column of samples that it feeds, or its counter.", nullable=True)
    position: pd.Int64Dtype = column("The engine's position, from 1.", nullable=True, ge=1)
    cylinder: pd.Int64Dtype = column("Its cylinder or turbine inlet, from 1.", nullable=True, ge=1)
    read_unit: str = column("The unit that it was taken to be in.", nullable=True)
    scale: float = column("The canonical value is scale * recorded + offset.", nullable=True)
    offset: float = column("See scale.", nullable=True)

    class Config:
        name = "raw_channels"
        unique = ("flight_id", "channel")


class FlightEngines(Table):
    """One row per engine of a resampled flight."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    position: int = column("The engine's position, from 1.", ge=1)
    reference: str = column("The channel behind samples.reference_pct.")
    rate_hz: float = column("The rate of its samples; the same throughout a home.", unit="Hz", gt=0)

    class Config:
        name = "flight_engines"
        unique = ("flight_id", "engine_id")


class ChannelQuality(Table):
    """One row per flight and channel that was resampled."""

    flight_id: str = flight_id_column()
    channel: str = column("The channel's name in the recording.")
    canonical: str = column("The column of samples that it feeds.")
    position: pd.Int64Dtype = column("The engine's position, from 1.", nullable=True, ge=1)
    missing_share: float = column("Share of the common grid left without a value.", ge=0, le=1)
    invalid_share: float = column("Share of recorded samples masked or found invalid.", ge=0, le=1)
    filled_share: float = column("Share of the common grid filled across a short gap.", ge=0, le=1)

    class Config:
        name = "channel_quality"
        unique = ("flight_id", "channel")


class Samples(SampleTable):
    """One row per engine and instant of the common grid. Long gaps and absent channels are null."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    t_s: float = column("Time from the flight's start.", unit="s", ge=0)
    reference_pct: float = column(
        "The signal that is segmented: N1, or torque or a piston's speed over its full scale.",
        unit="%",
        nullable=True,
    )
    is_filled: bool = column("Whether reference_pct was interpolated across a short gap here.")
    n1_pct: float = column("Fan speed.", unit="%", nullable=True)
    n2_pct: float = column("Core speed.", unit="%", nullable=True)
    n3_pct: float = column("Speed of a third spool.", unit="%", nullable=True)
    rpm: float = column("Crankshaft or propeller speed.", unit="rev/min", nullable=True)
    egt_degc: float = column("Exhaust gas or inter-turbine temperature.", unit="°C", nullable=True)
    t3_degc: float = column("Compressor exit temperature.", unit="°C", nullable=True)
    fuel_flow_kg_h: float = column("Fuel flow.", unit="kg/h", nullable=True)
    throttle_deg: float = column("Throttle lever angle.", unit="°", nullable=True)
    oil_temp_degc: float = column("Oil temperature.", unit="°C", nullable=True)
    oil_pressure_kpa: float = column("Oil pressure.", unit="kPa", nullable=True)
    vib1_ips: float = column("Fan vibration.", unit="in/s", nullable=True)
    vib2_ips: float = column("Core vibration.", unit="in/s", nullable=True)
    cht_degc: float = column("Cylinder head temperature.", unit="°C", nullable=True)
    manifold_pressure_kpa: float = column("Manifold pressure.", unit="kPa", nullable=True)
    altitude_ft: float = column("Altitude.", unit="ft", nullable=True)
    mach: float = column("Mach number.", nullable=True)
    airspeed_kt: float = column("Airspeed.", unit="kt", nullable=True)
    tat_degc: float = column("Total air temperature.", unit="°C", nullable=True)
    sat_degc: float = column("Static air temperature.", unit="°C", nullable=True)
    static_pressure_kpa: float = column("Static air pressure.", unit="kPa", nullable=True)
    on_ground: float = column("1 on the ground, 0 in the air.", nullable=True, ge=0, le=1)
    flight_mode: str = column("The recorded mode, such as taxi or take-off.", nullable=True)
    tit_degc: float = column("Turbine inlet temperature.", unit="°C", nullable=True)
    torque_pct: float = column("Torque, where recorded as a share.", unit="%", nullable=True)
    torque_nm: float = column("Torque, where recorded as such.", unit="N m", nullable=True)
    np_pct: float = column("Propeller or power turbine speed.", unit="%", nullable=True)
    rotor_pct: float = column("Main rotor speed, as a share.", unit="%", nullable=True)
    rotor_rpm: float = column("Main rotor speed.", unit="rev/min", nullable=True)
    epr: float = column("Engine pressure ratio.", nullable=True)
    bleed_on: float = column("1 while bleed air is drawn.", nullable=True, ge=0, le=1)
    anti_ice_on: float = column("1 while engine anti-ice is on.", nullable=True, ge=0, le=1)

    class Config:
        name = "samples"


class Segments(Table):
    """One row per straight piece of an engine's reference signal. None crosses a gap."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    start_s: float = start_column()
    end_s: float = end_column()
    level_pct: float = column("The fitted line at the start.", unit="%")
    slope_pct_s: float = column("Its slope.", unit="%/s")
    noise_pct: float = column("Root mean square of the signal about it.", unit="%", ge=0)

    class Config:
        name = "segments"
        unique = ("flight_id", "engine_id", "start_s")


class UnlabelledPhases(PrivateTable):
    """One row per phase of an engine's flight, before the maps label it."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    phase_index: int = column("Its place in the engine's flight, from 0.", ge=0)
    start_s: float = start_column()
    end_s: float = end_column()
    kind: str = column("A: ascending. D: descending. S: stabilised.", isin=["A", "D", "S"])
    delta: float = column("Change of the reference signal over the phase.", unit="%")
    jump: float = column("Its step from the previous phase's last sample.", unit="%", nullable=True)
    flight_modes: str = column("The recorded modes that it spans, joined by >.", nullable=True)

    class Config:
        name = "unlabelled_phases"
        unique = ("flight_id", "engine_id", "phase_index")


class InboxFiles(PrivateTable):
    """One row per file of the inbox that was taken, so that it is not taken again."""

    path: str = column("Relative to the inbox.")
    signature: str = column("Hash of its size and modification time.")

    class Config:
        name = "inbox_files"
        unique = ("path",)
