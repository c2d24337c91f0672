"""What a line of a maintenance log says: its kind, its module and the systems that it touches."""

import re
import unicodedata

# The first that matches wins: "bleed valve removed and replaced" is a repair, not a removal.
KIND_WORDS = {
    "other": r"\b(no(?! \d)|not|nothing|nff|deferred|postponed|cancell?ed)\b|\bto be\b"
    r"|\b(planned|scheduled|due|required|recommended)$",
    "removal": r"^(\w*(scheduled|planned) )?remov\w*( (for|due|after) |$)|shop ?visit|overhaul"
    r"|\bengine (remov|change|swap|replace)|\b(e|pr|hp[ct]|lp[ct])?svs?\b|restoration|refurbish"
    r"|\bmodule (change|swap|replace)",
    "wash": r"wash(?!er)|\bclean|\b[ce]?wws?\b|\brinse",
    "repair": r"repair|replace|remov|\bchange|\bswap|\bfix|maint|\b(re ?)?balanc|\bblend"
    r"|\b(re ?)?lub(e|ric)|\b(re ?)?rig(ged|ging)?\b|\badjust|\b(re ?)?calibrat",
    "finding": r"finding|found|fault|defect|fail|damage|leak|anomal",
}
# What a mechanic adds to work that was done, and which must not negate it.
_ASIDES = re.compile(
    r"\bno ([a-z]+ )?(defect|fault|leak|finding|damage|anomal|issue|problem)\w*( (found|noted))?"
    r"|\bnff\b|\bas (planned|scheduled|required)",
    re.IGNORECASE,
)
_MODULE_WORDS = {
    "hpt": r"\bhpt|\b(hp|high pressure) turbine|\bhot section",
    "hpc": r"\bhpc|\b(hp|high pressure) compressor",
    "lpt": r"\blpt|\b(lp|low pressure|power) turbine",
    "lpc": r"\blpc|\b(lp|low pressure) compressor|\bbooster",
    "fan": r"\bfan\b",
    "combustor": r"\bcombust",
}
_SYSTEM_WORDS = {
    "gas_path": r"\b(egt|itt|tgt|fuel|bleed|vsv|vbv|vane|nozzle|hmu|fmu|eec|fadec|combust|[hl]p[ct]"
    r"|turbine|compressor|thermocouple|cylinder|plug|inject)|\bblades? (replace|change|blend)",
    "vibration": r"balanc|\bvib|\bfan\b|\bbearing|\baccelerometer|\bspinner|\bmount",
    "oil": r"\boil|\bbearing|\bscavenge|\bchip\b|\blube (pump|unit)|\bgearbox",
}
_ALL_SYSTEMS = (*_SYSTEM_WORDS, "other")


def kind_of(words: str) -> str:
    """The kind of event that a log entry describes."""
    return next(iter(_matches(KIND_WORDS, _ASIDES.sub(" ", words))), "other")


def module_of(words: str) -> str | None:
    """The module that a log entry names; None if it names none, or several."""
    modules = _matches(_MODULE_WORDS, words)
    return modules[0] if len(modules) == 1 else None


def systems_of(kind: str, words: str) -> list[str]:
    """The systems whose readings an event may move. A repair that names none may move any."""
    if kind == "repair" and re.search("balanc", words, re.IGNORECASE):
        return ["vibration"]
    named = _matches(_SYSTEM_WORDS, words) or _ALL_SYSTEMS
    return list({"wash": ["gas_path"], "repair": named, "removal": _ALL_SYSTEMS}.get(kind, []))


def _matches(patterns: dict[str, str], words: str) -> list[str]:
    words = re.sub(r"[\W_]+", " ", unicodedata.normalize("NFKC", words).casefold()).strip()
    return [name for name, pattern in patterns.items() if re.search(pattern, words)]
