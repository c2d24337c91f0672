"""What a header of a crack file names, and in which unit."""

import re
import unicodedata
from functools import lru_cache

from phm_platform.readers.units import conversion

TARGETS = {
    "length": "mm",
    "delta_k": "MPa sqrt(m)",
    "rate": "m/cycle",
    "force": "kN",
    "stress": "MPa",
}
"""The unit in which each kind of quantity is stored."""

_FACE = r"front|back|rear|left|right|top|bottom|near|far|(?:side|face|tip|surface) ?[ab12]"
_LEVELS = {
    "max": "max|maximum|peak|upper",
    "min": "min|minimum|valley|trough|lower",
    "range": "range|delta|d",
    "amplitude": "amplitude|amp|ampl|a",
    "mean": "mean|m",
}
_LOADS = {"force": "(?:axial|applied)?(?:load|force|p|f)", "stress": "(?:stress|sigma|\u03c3|s)"}
_NAMES = {
    "cycles": r"(n|(n|num|numberof|noof|load|total|elapsed|fatigue|axial)?"
    r"(cycles?|reversals|segments)(count|counter|number|no|n)?|axialcount|2n)\d*",
    "length": r"(2a|a|(half|total)?(crack)?(half)?(length|size|depth)(2?a)?|crack)\d*",
    "delta_k": r"((d|delta|del)k[i1]?|krange|(stressintensity(factor)?|sif)range)(app|applied)?"
    r"|applied(d|delta)k",
    "rate": r"dadn|(fatigue)?(crack)?(growth|propagation)?rate(dadn)?|fcgr",
    "specimen": r"(specimen|sample|test|panel|coupon|curve)(id|no|number|name)?|id",
    "load_ratio": r"r|(load|stress|force|r)ratior?",
    "width_mm": r"(specimen)?(widthw?|w)",
    "thickness_mm": r"(specimen)?(thickness[bt]?|b)",
    **{
        f"{kind}_{level}": rf"({words}){load}|{load}({words})"
        for kind, load in _LOADS.items()
        for level, words in _LEVELS.items()
    },
    "force": r"(axial|applied)?(load|force)|p",
    "stress": r"(nominal|gross|remote)?(stress|sigma|\u03c3)",
    "valid": r"(is|data|point|astm|e647|astme647|size|ligament)*valid(ity)?(check|flag)?|ok",
    "invalid": r"(is)?(invalid|excluded?|rejected)",
    "group": r"material|alloy|group|environment|orientation|grainsize.*|temp(erature)?(deg)?[cfk]?",
    "other": r"(time|date|index|row|column|load|force|freq|kmax|kmin|mean|average|compliance|cod"
    r"|voltage|potential|(d|delta)keff).*|no",
}
_MEAN = r"mean|average|avg|ave"
_POWER = r"(?:10 ?(?:\^|\*\*) ?[({]?|1?e|10(?=[-+]))([-+]?\d\d?)[)}]?"
_FACTOR = re.compile(
    rf"(?:(?<![a-z])x|[/*\u00d7]|(?:\bin |(?<=[(\[ _]))) ?"
    rf"(?:{_POWER}|(1(?:[, ]?000)+)(?:'?s\b)?)(?!\d)"
)
_SCALE_WORDS = [
    (r"(?<![a-z])(k|kilo)[ _-]?(?=cyc)|(in )?thousands?( of)?|(?<=[(\[])kc?(?=[)\]])", 1e3),
    (r"(?<![a-z])(m|mega)[ _-]?(?=cyc)|(in )?millions?( of)?", 1e6),
]


def kind_of(role: str) -> str:
    """The key of `TARGETS` for a role that has a unit."""
    if role in ("width_mm", "thickness_mm"):
        return "length"
    return role if role in TARGETS else role.partition("_")[0]


def words(text: str) -> list[str]:
    return [word for word in re.findall(r"[^\W_]+", _plain(text)) if word != "per"]


def unit_size(kind: str, unit: str) -> float | None:
    """A unit in that of `TARGETS`. A rate may be a bare length, and the cycle may be written c."""
    unit = re.sub(
        r"(?i)(/| per )c$", "/cycle", unit.replace("_", " ").replace("^\u00bd", "^0.5").strip()
    )
    unit = re.sub(r"(?i)(?<=[a-z])-(?=[a-z])", " ", unit)
    unit = re.sub(r"(?i)(?<=[a-z]) (?=cyc)", "/", re.sub(r"(?i) per ", "/", unit))
    unit = re.sub(r"(?i)(?<=[a-z]) ?(0[ .]?5|1 2)$", "^0.5", unit)
    factors = conversion(unit, TARGETS[kind]) if unit else None
    if factors is None and unit and kind == "rate":
        factors = conversion(unit, "m")
    return factors[0] if factors else None


@lru_cache(maxsize=4096)
def recognise(name: str, unit: str) -> str | None:
    """A column's role. `unit` is what the reader found in brackets or in a row of units."""
    if not unit and name.casefold() in ("b", "w", "p"):  # as likely a specimen's name
        return None
    names = [name, _without_scale(name)[0]]
    if re.search("cyc", unit, re.IGNORECASE) and "/" not in unit:
        names.append(f"{name} cycles")
    names += [re.sub(_MEAN, "", without_face(names[1]), flags=re.IGNORECASE)]
    for role, pattern in _NAMES.items():
        for spelling in names if role in ("cycles", "length", "rate") else [name]:
            if re.fullmatch(pattern, "".join(words(spelling))):
                return role
            if kind_of(role) in TARGETS or role == "cycles":
                for stem, rest in _cuts(spelling):
                    if re.fullmatch(pattern, "".join(words(stem))) and _is_unit(role, rest):
                        return role
    return None


def stated_size(name: str, unit: str, role: str) -> float | None:
    """What the header's unit and factor make of a 1 in the column; None if it states no unit."""
    (name, scale), (unit, unit_scale) = _without_scale(name), _without_scale(f"({unit})")
    unit, scale, kind = unit[1:-1].strip(), scale * unit_scale, kind_of(role)
    if role == "cycles":
        is_half = re.search(r"reversals|segments|^2n\b", _plain(f"{name} {unit}"))
        return scale / (2 if is_half else 1) if not unit or _is_unit(role, unit) else None
    spellings = [unit] if unit else [rest for _, rest in _cuts(without_face(name))]
    size = next(filter(None, (unit_size(kind, spelling) for spelling in spellings)), None)
    return size and size / (scale if kind == "rate" else 1)


def rate_factor(name: str) -> float:
    """What a header such as ``da/dN x 10^6`` makes of a 1, apart from its unit."""
    return 1 / _without_scale(name)[1]


def without_face(name: str) -> str:
    """What the columns of a crack's two faces, or of its two tips, have in common."""
    spaced = re.sub(r"_|(?<=[a-z])(?=[A-Z][a-z])|(?<=^a)(?=front|back|left|right)", " ", name)
    face = rf"(?i)(?<![a-z])({_FACE})( ?(face|side|surface|tip))?(?![a-z0-9])"
    rest, n_found = re.subn(face, "", spaced)
    return " ".join(rest.split()) if n_found else name


def is_mean(name: str) -> bool:
    return any(re.fullmatch(_MEAN, word) for word in words(name))


def is_label(name: str) -> bool:
    """Whether a column names things, so that ``007`` and ``7`` must stay apart."""
    return bool(re.fullmatch(_NAMES["specimen"], "".join(words(name))))


def _plain(text: str) -> str:
    text = re.sub("[\u207b\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+", r"^\g<0>", text)
    text = unicodedata.normalize("NFKC", text).casefold().replace("\u2212", "-")
    return text.translate({0x3B4: "d", 0x2206: "d", 0x221A: " sqrt ", 0x3BC: "u"})


def _without_scale(text: str) -> tuple[str, float]:
    """A header less its power of ten, and that as a number over 1.

    ``N x 10^3`` and ``N x 10^-3`` are both written for thousands of cycles, and no counter is in
    thousandths, nor any rate in thousands: the sign tells nothing.
    """
    plain = _plain(text)
    if found := _FACTOR.search(plain):
        scale = 10.0 ** abs(int(found[1])) if found[1] else float(re.sub(r"\D", "", found[2]))
        return plain[: found.start()] + plain[found.end() :], scale
    for pattern, scale in _SCALE_WORDS:
        if re.search(pattern, plain) and not re.search(r"/|per|dadn|rate", plain):
            return re.sub(pattern, "", plain), scale
    return text, 1.0


def _cuts(name: str) -> list[tuple[str, str]]:
    """Each way of parting a header into a name and what may be its unit, longest unit first."""
    gaps = re.finditer(r"(?<=[^\s_,(\[])[\s_,(\[]+", name)
    parts = [(name[: gap.start()], name[gap.end() :]) for gap in gaps]
    return [
        (stem, rest.rstrip(" ]" + ")" * (rest.count(")") > rest.count("("))))
        for stem, rest in parts
    ]


def _is_unit(role: str, text: str) -> bool:
    if role == "cycles":
        return bool(re.fullmatch(r"cyc(les?)?|counts?|n|reversals|segments|", "".join(words(text))))
    return unit_size(kind_of(role), text) is not None
