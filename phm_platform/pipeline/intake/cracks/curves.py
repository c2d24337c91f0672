"""The curves in a crack file's columns: records of length against cycles, or ready rates."""

from collections import defaultdict

import pandas as pd

from phm_platform.errors import InputError
from phm_platform.pipeline.intake.cracks.columns import Columns
from phm_platform.pipeline.intake.cracks.headers import is_mean, without_face, words

_STORED_AS = {"cycles": "cycles", "length": "length_mm", "delta_k": "delta_k", "rate": "da_dn"}
_YES = {"1", "true", "t", "yes", "y", "x"}
_NO = {"0", "false", "f", "no", "n"}
_GOOD = {"valid", "v", "ok", "pass", "passed", "good"}
_BAD = {"invalid", "notvalid", "nonvalid", "i", "nv", "ng", "nok", "notok", "fail", "failed", "bad"}

_Sources = dict[str, list[str]]
"""The columns of one curve, by role. Several lengths are the faces of one crack."""


def read_curves(
    columns: Columns, prefers_record: bool, notes: list[str]
) -> dict[str, pd.DataFrame]:
    """Each curve's readings, by the label of a wide table's specimen or else by ""."""
    sources = _sources(columns, prefers_record)
    notes.append(_describe(list(sources.values())))
    return {
        label: pd.DataFrame(
            {_STORED_AS[r]: _mean(columns, r, names) for r, names in source.items()}
        )
        for label, source in sources.items()
    }


def marked_invalid(frame: pd.DataFrame, columns: Columns, notes: list[str]) -> pd.Series:
    """Whether any column of validity speaks against each row."""
    marked = pd.Series(False, index=frame.index)
    valid, invalid = columns.having("valid"), columns.having("invalid")
    texts = frame.drop(columns=valid + invalid).select_dtypes(["object", "string"])
    saying_so = [name for name in texts if texts[name].str.casefold().eq("invalid").any()]
    for names, against in [(valid, _NO | _BAD), (invalid, _YES | _BAD), (saying_so, _BAD)]:
        for name in names:
            cells = frame[name].dropna().map(lambda c: f"{c:g}" if isinstance(c, float) else c)
            cells = cells.map(lambda cell: "".join(words(str(cell))))
            cells = cells.mask(cells.map(lambda cell: cell.startswith("invalid")), "invalid")
            marked |= cells.isin(against).reindex(frame.index, fill_value=False)
            if unknown := sorted(set(cells) - _YES - _NO - _GOOD - _BAD - {""}):
                notes.append(f"Took as valid the rows where {name!r} is {', '.join(unknown[:5])}.")
    if marked.all():
        raise InputError("marks every row as invalid.")
    return marked


def _sources(columns: Columns, prefers_record: bool) -> dict[str, _Sources]:
    cycles, spare, cracks = columns.having("cycles"), columns.having(None), _cracks(columns)
    is_ready = columns.having("delta_k") and columns.having("rate")
    if is_ready and not (prefers_record and cycles and cracks):
        return {"": {role: [columns.only(role) or ""] for role in ("delta_k", "rate")}}
    lengths = list(cracks.values())
    if len(cycles) == len(cracks) == 1:
        return {"": {"cycles": cycles, "length": lengths[0]}}
    if len(cycles) == len(cracks) > 1:
        pairs = zip(cycles, cracks, strict=True)
        return {label: {"cycles": [n], "length": cracks[label]} for n, label in pairs}
    if len(cracks) == 1 and len(cycles + spare) > 1:
        return {name: {"cycles": [name], "length": lengths[0]} for name in cycles + spare}
    cracks |= _by_crack(spare)
    if len(cycles) == 1 and cracks and len(lengths + spare) > 1:
        return {label: {"cycles": cycles, "length": names} for label, names in cracks.items()}
    raise InputError(
        f"has neither cycles and lengths nor delta K and rates among {columns.listing}: name them "
        "with --cycles-column and --length-column, or --delta-k-column and --rate-column."
    )


def _cracks(columns: Columns) -> dict[str, list[str]]:
    """The laboratory's own mean of the faces, if it gives one; else the faces of each crack."""
    names = columns.having("length")
    means = [name for name in names if is_mean(name)]
    if len(means) == 1 and len(names) <= 3:
        return {means[0]: means}
    return _by_crack([name for name in names if name not in means] or means)


def _by_crack(names: list[str]) -> dict[str, list[str]]:
    cracks = defaultdict(list)
    for name in names:
        cracks[without_face(name).casefold()].append(name)
    return {without_face(faces[0]) if faces[1:] else faces[0]: faces for faces in cracks.values()}


def _mean(columns: Columns, role: str, names: list[str]) -> pd.Series:
    """Where a face was not read, the others stand in, less their usual lead over the mean."""
    faces = pd.DataFrame({name: columns.values(name, role) for name in names})
    leads = faces.sub(faces.mean(axis=1, skipna=False), axis=0)
    return (faces - leads.interpolate(limit_direction="both").fillna(0)).mean(axis=1)


def _describe(sources: list[_Sources]) -> str:
    parts = []
    for role in sources[0]:
        first, *others = dict.fromkeys(
            "the mean of " * (len(s[role]) > 1) + " and ".join(map(repr, s[role])) for s in sources
        )
        source = f"{len(others) + 1} columns, {first} to {others[-1]}" if others else first
        parts.append(f"{role} from {source}")
    each = ", as a specimen each" * (len(sources) > 1)
    return f"Read {' and '.join(parts)}{each}."
