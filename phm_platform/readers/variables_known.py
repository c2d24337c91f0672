"""What trend reports hold, and what engine makers and report formats call it.

Names that recorders use too are in `quantities`, and are not repeated here.
"""

from typing import Literal, NamedTuple

Role = Literal["engine", "context", "use", "ignored"]
System = Literal["gas_path", "vibration", "oil", "other"]


class Known(NamedTuple):
    """A quantity. It tells of the engine's `system`, or is a flight condition if that is None."""

    label: str
    system: System | None
    aliases: str = ""
    """In lower case without separators. GE and CFM put a Z before a raw reading; leave it out."""


# fmt: off
KNOWN = {
    "egt_degc": Known("EGT", "gas_path", "t49 t495 t48 t45 t4a tt7 t7 tet mgt egtk"),
    "egt_margin_degc": Known(
        "EGT margin", "gas_path",
        "egtmargin egthdm egtm egthotdaymargin hotdayegtmargin hotdaymargin tgtmargin tgtm"
        " ittmargin egtmar"),
    "n2_pct": Known("N2", "gas_path", "pcn25 pcn2 xn25 n25 nc nrc ni n2k n2r pcn2c n2c"),
    "n3_pct": Known("N3", "gas_path"),
    "fuel_flow_kg_h": Known("fuel flow", "gas_path", "wf36 wfuel wfm wfk wff fuel ffk fuelrate"),
    "t25_degc": Known("HPC inlet temperature", "gas_path", "t25 t24 t26 tt25 cit"),
    "t3_degc": Known("T3", "gas_path", "tt3"),
    "t5_degc": Known("LPT exit temperature", "gas_path", "t5 t50 t54 tt5"),
    "p25_kpa": Known("HPC inlet pressure", "gas_path", "p25 p24 p26 pt25 ps25"),
    "ps3_kpa": Known("PS3", "gas_path", "ps3 ps30 p3 p30 pt3 pb ps4 cdp burnerpress"),
    "p5_kpa": Known("LPT exit pressure", "gas_path", "p5 p50 p49 p495 pt5 pt7"),
    "gas_path": Known(
        "", "gas_path",
        "p15 p21 p40 p45 ps13 ps14 p13 p125 p160 phi bpr farb htbleed w31 w32 nrf degt gegtmc"
        " egtc gn2mc gpcn25 gwfm wfmp deln1 delfn sloatl sfc tsfc"),
    "tit_degc": Known("TIT", "gas_path"),
    "cht_degc": Known("CHT", "gas_path"),
    "vib1_ips": Known("fan vibration", "vibration", "vb1f vb1r vb1 vn vl lpvib viblp vibfan"),
    "vib2_ips": Known("core vibration", "vibration", "vb2f vb2r vb2 vc vh hpvib vibhp vibcore"),
    "vibration": Known("", "vibration", "vb3 ipvib vibip broadband"),
    "oil_pressure_kpa": Known("oil pressure", "oil", "poil mop eop"),
    "oil_temp_degc": Known("oil temperature", "oil", "toil mot eot"),
    "oil": Known("", "oil", "dpoil qoil oiq oiqh"),
    "other": Known("", "other", "tnac tn vsv sva tcaf tcar tcase"),
    "n1_pct": Known("N1", None, "pcn12 pcn1 pcn1k pcn12i pcn1ar pcn1br xn12 n1k n1r nf"),
    "epr": Known("EPR", None, "iepr tpr"),
    "rpm": Known("rpm", None),
    "torque_pct": Known("torque", None),
    "torque_nm": Known("torque", None),
    "np_pct": Known("propeller speed", None),
    "rotor_pct": Known("rotor speed", None),
    "rotor_rpm": Known("rotor speed", None),
    "manifold_pressure_kpa": Known("manifold pressure", None),
    "throttle_deg": Known("throttle", None),
    "demand": Known("", None, "n1c n1cmd n1command n1target n1ref pn12r eprc eprcmd eprtarget"),
    "altitude_ft": Known("altitude", None),
    "mach": Known("Mach", None, "mn"),
    "airspeed_kt": Known("airspeed", None, "vias"),
    "tat_degc": Known("TAT", None, "t1a t1ab t1 t20 tt2 tt0"),
    "sat_degc": Known("SAT", None, "tamb t0 ts0"),
    "static_pressure_kpa": Known("static pressure", None, "ps0"),
    "inlet_pressure_kpa": Known("inlet pressure", None, "p2 pt2 p20 p1 pt1 ps12 pt12 pt0"),
    "gross_weight_kg": Known("weight", None, "agw gw gwt grossweight tow"),
    "bleed_on": Known("", None, "ibe ibp ihpsov brat wbp1 wbp2 wbp18e wbp28e wbe wbi pd ecs blv"),
    "anti_ice_on": Known("", None, "iai iaie iaiw eai nai wai cai"),
    "control": Known("", None, "vbv vafn hptac lptac hptacc lptacc ivs12 gle cg fc"),
}
# fmt: on

KEY_VALUES: dict[str, tuple[str, System, str]] = {
    "start_peak_egt_degc": ("peak EGT at start", "other", "degC"),
    "min_oil_pressure_kpa": ("least oil pressure", "oil", "kPa"),
    "max_oil_temp_degc": ("highest oil temperature", "oil", "degC"),
    "power_egt_spread_degc": ("EGT spread at power", "gas_path", "degC"),
    "power_cht_spread_degc": ("CHT spread at power", "gas_path", "degC"),
}
"""The label, system and unit of what is watched of a whole recorded flight."""

NO_MEASUREMENT = (
    "n1modifier n1trim numberblades phsf phsr pha ehrs ert hs column1 snapshot position pos"
)
"""An engine's build, the angle of an imbalance, counters, and a first column without a name."""

PHASES = {
    "start": "start enginestart",
    "taxi": "taxi idle groundidle",
    "takeoff": "takeoff to tko tkof tkoff toff",
    "climb": "climb clb cl",
    "cruise": "cruise crz cr cru stablecruise",
    "descent": "descent des dsc",
    "approach": "approach app apr",
    "landing": "landing ldg",
}
"""The phases of a flight in their order, with their spellings."""
