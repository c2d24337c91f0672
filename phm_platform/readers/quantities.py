"""The canonical channels: their units, their limits and the names that recorders give them."""

from dataclasses import dataclass

FLIGHT_MODES = (
    "preflight",
    "start",
    "taxi",
    "take-off",
    "climb",
    "cruise",
    "descent",
    "approach",
    "landing",
)
"""The vocabulary of ``flight_mode``, whose values are indices into it."""


@dataclass(frozen=True)
class Quantity:
    """A canonical channel.

    Attributes
    ----------
    valid_range
        Lowest and highest possible value, in `unit`.
    max_rate
        A change per second that cannot be made and at once undone; None for states.
    aliases
        Recorders' names, in lower case without separators or engine position, best first.
    can_freeze
        Whether it must follow engine power, so that a constant reading can be a fault.
    is_switch
        Whether it is 1 for on and 0 for off. Where its name gives no engine, it holds for all.
    """

    name: str
    description: str
    unit: str
    valid_range: tuple[float, float]
    max_rate: float | None
    aliases: str
    per_engine: bool = True
    can_freeze: bool = False
    is_switch: bool = False

    @property
    def categorical(self) -> bool:
        """Whether values are codes, to be held and never averaged."""
        return self.max_rate is None


# fmt: off
_ALL = (
    Quantity("n1_pct", "Fan or low-pressure spool speed", "%", (-5, 125), 10,
             "n1 fann1 n1fan fanspeedn1 fanspeed n1speed n1fanspeed n1a nl xn1", can_freeze=True),
    Quantity("n2_pct", "Core speed", "%", (-5, 125), 10,
             "n2 turbinen2 coren2 n2core corespeedn2 turbinespeedn2 corespeed n2speed n2a"
             " nh ng xn2", can_freeze=True),
    Quantity("n3_pct", "High-pressure spool speed of a three-spool engine", "%", (-5, 125), 10,
             "n3 n3speed", can_freeze=True),
    Quantity("rpm", "Crankshaft, propeller or shaft speed", "rpm", (-100, 300_000), 1000,
             "rpm enginespeed enginerpm crankshaftspeed shaftspeed proprpm propellerrpm"
             " propellerspeed propspeed tach"),
    Quantity("egt_degc", "Exhaust or turbine gas temperature", "degC", (-70, 1300), 100,
             "egt itt tgt gastemp exhaustgastemp exhausttemp interturbinetemp turbinegastemp tot",
             can_freeze=True),
    Quantity("t3_degc", "Compressor exit temperature", "degC", (-70, 900), 80,
             "t3 t30 cdt compressorexittemp compressordischargetemp", can_freeze=True),
    Quantity("fuel_flow_kg_h", "Fuel flow", "kg/h", (-200, 30_000), 1500,
             "ff fuelflow fflow fmf fuelmassflow wf", can_freeze=True),
    Quantity("throttle_deg", "Throttle lever angle", "deg", (-90, 150), 60,
             "tla pla tra throttle throttleangle throttlelever throttleleverangle thrustlever"
             " thrustleverangle powerlever powerleverangle throttleresolverangle throttlepos"
             " throttleposition"),
    Quantity("oil_temp_degc", "Oil temperature", "degC", (-70, 250), 30, "oiltemp oit oilt"),
    Quantity("oil_pressure_kpa", "Oil pressure", "kPa", (-50, 5000), 400, "oilpress oip oilp"),
    Quantity("vib1_ips", "Vibration of the fan or low-pressure spool", "in/s", (-1, 50), 10,
             "vib1 vibn1 n1vib fanvib vib"),
    Quantity("vib2_ips", "Vibration of the core", "in/s", (-1, 50), 10, "vib2 vibn2 n2vib corevib"),
    Quantity("cht_degc", "Cylinder head temperature", "degC", (-70, 400), 30,
             "cht cylinderheadtemp cylheadtemp"),
    Quantity("manifold_pressure_kpa", "Manifold pressure", "kPa", (0, 300), 80,
             "map manifoldpress manpress"),
    Quantity("tit_degc", "Turbine inlet temperature", "degC", (-70, 1300), 100,
             "tit turbineinlettemp", can_freeze=True),
    Quantity("torque_pct", "Torque, as a share of the rated one", "%", (-20, 200), 40,
             "torque tq trq torq enginetorque"),
    Quantity("torque_nm", "Torque", "N m", (-2000, 150_000), 2000, ""),
    Quantity("np_pct", "Propeller or power turbine speed", "%", (-5, 135), 20,
             "np nf npt powerturbinespeed freeturbinespeed"),
    Quantity("rotor_pct", "Main rotor speed", "%", (-5, 135), 20,
             "nr rotorspeed mainrotorspeed rotorrpm mainrotorrpm", per_engine=False),
    Quantity("rotor_rpm", "Main rotor speed", "rpm", (-20, 1000), 100, "", per_engine=False),
    Quantity("epr", "Engine pressure ratio", "", (0.5, 3.5), 0.3, "epr enginepressratio"),
    Quantity("bleed_on", "1 while bleed air is drawn", "", (0, 1), None,
             "bleedon bleed bleedvalve bleedair bleedsw bleedswitch bleedvalveopen blv",
             is_switch=True),
    Quantity("anti_ice_on", "1 while the engine's anti-ice is on", "", (0, 1), None,
             "antiiceon antiice eai cowlantiice nacelleantiice cai nai antiicesw antiicevalve",
             is_switch=True),
    Quantity("altitude_ft", "Pressure altitude", "ft", (-2500, 70_000), 1000,
             "altstd altpress pressalt palt altp alt altb altbaro baroalt altind altmsl altgps"
             " gpsalt altdgps", per_engine=False),
    Quantity("mach", "Mach number", "mach", (-0.05, 3), 0.15,
             "mach machnumber machno xm", per_engine=False),
    Quantity("airspeed_kt", "Calibrated or indicated airspeed", "kt", (-20, 1000), 60,
             "cas airspeed airspeedcomp airspeedcal computedairspeed calibratedairspeed ias kcas"
             " kias tas trueairspeed airspeedtrue", per_engine=False),
    Quantity("tat_degc", "Total air temperature", "degC", (-90, 150), 15,
             "tat temptat totalairtemp totaltemp t12 t2", per_engine=False),
    Quantity("sat_degc", "Static air temperature", "degC", (-100, 70), 15,
             "sat tempsat staticairtemp statictemp oat outsideairtemp ambienttemp",
             per_engine=False),
    Quantity("static_pressure_kpa", "Static air pressure", "kPa", (3, 115), 10,
             "ps p0 staticpress ambientpress pamb ambientairpress staticairpress",
             per_engine=False),
    Quantity("on_ground", "1 on the ground, 0 in the air", "", (0, 1), None,
             "onground ongrnd ongnd gearonground wow weightonwheels gearwow airground airgnd",
             per_engine=False),
    Quantity("flight_mode", "Flight mode, as an index into the vocabulary", "",
             (0, len(FLIGHT_MODES) - 1), None,
             "flightmode ph flightphase phase phaseofflight fm idfm", per_engine=False),
)
_COUNTERS = (
    Quantity("engine_cycles", "Cycles since new", "", (1, 200_000), 5,
             "ecyc csn cyclessincenew enginecycles totalcycles"),
    Quantity("engine_hours", "Hours since new, or on the hour meter", "h", (0.01, 200_000), 5,
             "ehrs tsn hourssincenew timesincenew enginehours totalhours tachtime tachhours"
             " hobbstime hobbs"),
)
# fmt: on

QUANTITIES = {quantity.name: quantity for quantity in _ALL}
"""Every canonical channel, by name."""
COUNTERS = {quantity.name: quantity for quantity in _COUNTERS}
"""The recorder's counters, which are read like channels but are not resampled."""
VOCABULARY = QUANTITIES | COUNTERS
SHAFTS = ("n1_pct", "n2_pct", "n3_pct", "rpm", "np_pct", "torque_pct", "torque_nm")
"""The channels of which an engine needs one, to tell how hard it works."""
PER_CYLINDER = ("egt_degc", "cht_degc", "tit_degc")
IN_OTHER_UNITS = {
    "n1_pct": "rpm",
    "rpm": "n1_pct",
    "np_pct": "rpm",
    "torque_pct": "torque_nm",
    "torque_nm": "torque_pct",
    "rotor_pct": "rotor_rpm",
    "rotor_rpm": "rotor_pct",
}
"""What a channel becomes when its unit is of the other kind: absolute, or a percentage."""
