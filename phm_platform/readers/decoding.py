"""Bring text of any usual encoding and line ending to UTF-8."""

import codecs
import io
import re
from itertools import islice

from phm_platform.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_PROBE_BYTES = 4096
_USUAL_CODE_PAGES = "cp1250 cp1251 cp1252 cp1253 cp1254 cp866 koi8_r gbk big5 cp932 cp949"


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Decode by byte-order mark, else as `encoding`, else by what the bytes suggest."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data[:_PROBE_BYTES])
    if encoding:
        try:
            # Not final: a file that was cut may end in the middle of a character.
            data = codecs.getincrementaldecoder(encoding)().decode(data).encode()
        except UnicodeError:
            raise InputError(f"is not valid {encoding}; set input.encoding.") from None
    # Loggers that lose power leave zeros, and DOS leaves an end-of-file mark.
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x00\x1a")
    probe = data[:_PROBE_BYTES]
    if len(_CONTROLS.findall(probe)) > 0.02 * len(probe):
        raise InputError(
            "is not in a known format (delimited text, JSON, xlsx, Parquet, MATLAB, HDF5, netCDF, "
            "NumPy, TDMS or MDF)."
        )
    if not encoding and not data.isascii():
        data = _from_unknown(data, notes)
    if b"\r" in probe and (b"\n" not in probe or b"\r\r\n" in probe):
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    return data


def _unmarked_utf16(probe: bytes) -> str | None:
    even, odd = probe[0::2].count(0), probe[1::2].count(0)
    if max(even, odd) > len(probe) / 4 and min(even, odd) < len(probe) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _from_unknown(data: bytes, notes: list[str]) -> bytes:
    try:
        return codecs.getincrementaldecoder("utf-8")().decode(data).encode()
    except UnicodeDecodeError:
        encoding = _guess_encoding(data)
    notes.append(f"The text is not valid UTF-8, and was read as {encoding} (see input.encoding).")
    return data.decode(encoding, errors="replace").encode()


def _guess_encoding(data: bytes) -> str:
    """Western text has lone accents and signs; other scripts have whole words of high bytes."""
    sample = b"".join(islice((line for line in io.BytesIO(data) if not line.isascii()), 200))
    sample = sample[: 16 * _PROBE_BYTES]
    as_utf8 = sample.decode(errors="replace")
    damaged = as_utf8.count("\N{REPLACEMENT CHARACTER}")
    if 2 * damaged <= sum(not letter.isascii() for letter in as_utf8):
        return "utf-8"
    if re.search(rb"[\x80-\xfe]{4}", sample):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_USUAL_CODE_PAGES.split()).best():
            return best.encoding
    degree_signs = {
        b"\xf8": "cp850",
        b"\xa1": "mac-roman",
        b"\x81\x8b": "cp932",
        b"\xa1\xe3": "gbk",
    }
    for sign, encoding in degree_signs.items():
        if re.search(rb"(?<![A-Za-z\x80-\xff])" + sign + rb"[CF]\b", sample):
            return encoding
    return "cp1252"
