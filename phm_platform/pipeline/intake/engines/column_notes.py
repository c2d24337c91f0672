"""Telling the user how the columns of their snapshots were taken, and what was guessed."""

import pandas as pd

from phm_platform.readers.names import words
from phm_platform.readers.variables import recognise

_ROLES = {
    "engine": "Taken as engine variables",
    "context": "Taken as flight conditions",
    "ignored": "Not used",
}
_GUESSES = {
    "shared": "a flight condition, since the engines of an aircraft read the same",
    "power": "the power setting, since the engines of an aircraft read nearly the same",
    "counter": "a counter or row number",
    "fixed": "no measurement, since it never changes on an engine",
    "switch": "a switch, and no measurement",
    "default": "an engine variable, for want of a known name",
}


def describe_columns(columns: pd.DataFrame) -> list[str]:
    """Sentences on some rows of `SnapshotColumns`."""
    notes = [
        f"{title}: {_listed(columns[columns['role'] == role])}."
        for role, title in _ROLES.items()
        if (columns["role"] == role).any()
    ]
    guesses = [
        f"Guessed to be {reason}: {_listed(columns[columns['basis'] == basis])}."
        for basis, reason in _GUESSES.items()
        if (columns["basis"] == basis).any()
    ]
    if guesses:
        notes += [*guesses, "To overrule a guess, set `roles` under [snapshots] in phm.toml."]
    is_temperature = columns["quantity"].astype("str").str.endswith("_degc", na=False)
    for unit, own in columns[columns["is_unit_guessed"] & is_temperature].groupby("unit"):
        notes.append(f"No unit given; guessed {unit} for {', '.join(own['name'].unique())}.")
    return notes


def doubt_conditions(columns: pd.DataFrame) -> list[str]:
    """A warning if some phase has engine variables, and no flight condition to explain them."""
    roles = columns.groupby("regime")["role"].agg(set)
    bare = [regime for regime, own in roles.items() if "engine" in own and "context" not in own]
    if not bare:
        return []
    where = "" if len(bare) == len(roles) else f" for {', '.join(bare)}"
    return [
        f"Warning: no flight condition, such as N1, altitude or air temperature, was found{where}. "
        "Unless the values are corrected already, weather and thrust will pass for changes in the "
        "engine. Name the conditions in `roles` under [snapshots] in phm.toml."
    ]


def _listed(columns: pd.DataFrame) -> str:
    """Each name once, with what it measures where the name does not show it."""
    labels = {name: recognise(name).label for name in columns["name"]}
    return ", ".join(
        name if {*words(label)} <= {*words(name)} else f"{name} ({label})"
        for name, label in labels.items()
    )
