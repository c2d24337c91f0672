"""What a column of snapshots is, judged by its name."""

import re
from typing import Literal

Role = Literal["engine", "context", "use", "ignored"]

_WORD = re.compile(r"[a-z]+\d*")
_UNIT = re.compile(r"[(\[].*?[)\]]")
_UNIT_WORDS = re.compile(r"(deg)?[cfkr]?|pct|ft|kpa|hpa|psia?")

# Answers and identifiers: a model that read them would learn nothing of the engine.
_IGNORED_WORDS = re.compile(
    r"rul|ttf|remaining|label|target|fail(ure|ed)?|fault|faulty|truth|unnamed|id|esn|serial"
    r"|tail|registration|cycles?|[ct]s[no]|timestamp|date"
)
_IGNORED_NAMES = re.compile(
    r"index|row|time|year|month|day|age|life|position|aircraft|((engine|flight) )?hours"
    r"|flight( (no|number))?"
)
_ENGINE_WORDS = re.compile(r"vib\w*|egt\w*|itt|margin|oil|n[23]")
_CONTEXT_WORDS = re.compile(
    r"alt|p?altitude|palt|elevation|mach|[tso]at|d?isa|t?amb|pamb|ambient|outside|inlet|weather"
    r"|season|humidity|wind|(op|os|(op)?setting|condition|context)\d*|operating|regime|throttle"
    r"|[tp]la|tra|thrust|derate|flex|n1[ck]?|[tp][012]|t12|dmd|demand|airspeed|[ict]as|weight"
    r"|payload|load|manifold"
)
_CONTEXT_NAMES = re.compile(r"((total |static )?air )?(temp|temperature|pressure)|rpm|fan speed")


def guess_role(name: str) -> Role:
    """Whether a column tells of the engine, the flight's conditions, its use, or none of these.

    Examples
    --------
    >>> [guess_role(name) for name in ["EGT (degC)", "op_setting_1", "OAT", "RUL"]]
    ['engine', 'context', 'context', 'ignored']
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", _UNIT.sub(" ", name))
    words = [word for word in _WORD.findall(spaced.lower()) if not _UNIT_WORDS.fullmatch(word)]
    phrase = " ".join(words)
    if _IGNORED_NAMES.fullmatch(phrase) or any(map(_IGNORED_WORDS.fullmatch, words)):
        return "ignored"
    if phrase == "flight score":
        return "use"
    if any(map(_ENGINE_WORDS.fullmatch, words)):
        return "engine"
    if _CONTEXT_NAMES.fullmatch(phrase) or any(map(_CONTEXT_WORDS.fullmatch, words)):
        return "context"
    return "engine"
