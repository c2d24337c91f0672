"""What one piece of work covers: a flight, an engine, a telemetry source or the whole fleet."""

import re
import unicodedata
from dataclasses import dataclass

from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.store import Store

_LONGEST_NAME = 120
_PLAIN = re.compile(r"[A-Za-z0-9][\w-]*", re.ASCII)


@dataclass(frozen=True)
class Unit:
    name: str
    """Also the name of its Dagster partition set."""
    column: str
    """The column that holds its keys."""
    listed_in: tuple[str, ...]
    """The tables that say which keys exist."""
    batch_size: int = 128
    """Keys in a transaction: bounds both memory and the work that a killed run loses."""

    def keys(self, store: Store) -> list[str]:
        union = " UNION ".join(f"SELECT DISTINCT {self.column} FROM {t}" for t in self.listed_in)
        return sorted(key for (key,) in store.execute(union))


FLIGHT = Unit("flight", "flight_id", ("flights",), batch_size=384)
ENGINE = Unit("engine", "engine_id", ("flight_engines", "added_snapshots"))
SOURCE = Unit("source", "source", ("telemetry_files",))
FLEET = Unit("fleet", "", ())
"""Has the one key `WHOLE_FLEET`."""
WHOLE_FLEET = ""


def safe_name(text: str) -> str:
    """`text` if it is plain enough for a partition key or a path, else a plain and unique form."""
    if len(text) <= _LONGEST_NAME and _PLAIN.fullmatch(text):
        return text
    ascii_text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    plain = re.sub(r"[^\w.-]+|\.{2,}", "_", ascii_text).lstrip("._-").rstrip(".")
    if plain == text and 0 < len(text) <= _LONGEST_NAME:
        return text
    return f"{plain[: _LONGEST_NAME - 7]}_{digest(text)[:6]}".lstrip("_")
