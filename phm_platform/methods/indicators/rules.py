"""Confirmation rules, which reduce a row of window decisions to one bit (section 5.2.2)."""

import re
from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count
from phm_platform.methods.common.kernels import Bools, Floats, Ints, kernel

TEN_RULES = (
    "plain",
    *("rate(0.1)", "rate(0.3)", "rate(0.5)"),
    *("lseq(0.1)", "lseq(0.3)", "lseq(0.5)"),
    *("conf(2,3)", "conf(3,5)", "conf(4,5)"),
)

_RATE, _RUN, _K_OF_L, _LATEST = range(4)


class Rule(NamedTuple):
    """A parsed rule: `amount` is a share of the windows, or k in "k of `among`"."""

    kind: int
    amount: float
    among: int
    words: str


@cache
def parse_rule(text: str) -> Rule:
    """Read ``plain``, ``latest``, ``rate(share)``, ``lseq(share)`` or ``conf(k,l)``."""
    if text == "plain":
        return Rule(_RATE, 0.0, 0, "at least one window")
    if text == "latest":
        return Rule(_LATEST, 0.0, 0, "the latest window")
    if found := re.fullmatch(r"(rate|lseq)\((0?\.\d+|1|1\.0)\)", text):
        share = float(found[2])
        if found[1] == "rate":
            return Rule(_RATE, share, 0, f"at least {100 * share:g} % of the windows")
        return Rule(_RUN, share, 0, f"an unbroken {100 * share:g} % of the windows")
    found = re.fullmatch(r"conf\((\d+), ?(\d+)\)", text)
    if found and 1 <= int(found[1]) <= int(found[2]):
        return Rule(_K_OF_L, int(found[1]), int(found[2]), f"{found[1]} of {found[2]} windows")
    raise InputError(
        f"{text!r} is not a rule: write plain, latest, rate(0.3), lseq(0.3) or conf(3,5), "
        "with a share of at most 1, or 1 <= k <= l."
    )


def confirmation_probability(k: int, n: int, probability: float) -> float:
    """The chance of at least `k` exceedances in `n` independent trials (section 4.1.1.1).

    Overlapping windows are not independent: this does not give their false alarm rate.
    """
    k, n = as_count(k, "k", least=0), as_count(n, "n", least=0)
    return sum(comb(n, i) * probability**i * (1 - probability) ** (n - i) for i in range(k, n + 1))


def apply_rules(rejected: Bools, firsts: Ints, counts: Ints, step: int, rules: list[str]) -> Bools:
    """Reduce each row ``rejected[first::step][:count]``; the result has shape (rules, rows)."""
    if rules == ["latest"]:
        return (rejected.take(firsts + (counts - 1) * step, mode="clip") & (counts > 0))[None]
    table = np.array([parse_rule(rule)[:3] for rule in rules], dtype=float)
    bits = np.zeros((len(rules), len(firsts)), dtype=bool)
    _fill_bits(rejected, firsts, counts, step, table, bits)
    return bits


@kernel
def _fill_bits(
    rejected: Bools, firsts: Ints, counts: Ints, step: int, rules: Floats, bits: Bools
) -> None:
    before = np.zeros(len(rejected) + 1, np.int32)
    for i in range(len(rejected)):
        before[i + 1] = before[i] + rejected[i]
    for row in range(len(firsts)):
        first, count = firsts[row], counts[row]
        if count == 0 or before[first + (count - 1) * step + 1] == before[first]:
            continue
        total = run = longest = 0
        for i in range(count):
            hit = int(rejected[first + i * step])
            total += hit
            run = (run + 1) * hit
            longest = max(longest, run)
        if total == 0:
            continue
        for rule in range(len(rules)):
            kind, amount, among = rules[rule, 0], rules[rule, 1], int(rules[rule, 2])
            if kind == _LATEST:
                bits[rule, row] = run > 0
            elif kind != _K_OF_L:
                # The margin keeps a product such as 0.07 * 100 from asking for an eighth window.
                bits[rule, row] = (total if kind == _RATE else longest) >= amount * count - 1e-9
            elif longest >= amount:
                bits[rule, row] = True
            elif total >= amount:
                recent = 0
                for i in range(count):
                    recent += int(rejected[first + i * step])
                    if i >= among:
                        recent -= int(rejected[first + (i - among) * step])
                    if recent >= amount:
                        bits[rule, row] = True
                        break
