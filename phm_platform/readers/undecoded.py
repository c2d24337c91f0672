"""Name the formats that we know and do not decode, and say what to do with them."""

import re

import numpy as np

_BY_FIRST_BYTES = {
    rb"\$U, ?[^\r\n]*\*[0-9A-F]{2}\r?\n\$": (
        "is a JPI engine monitor's binary download; export its flights as CSV with EzTrends"
    ),
    rb"ULog\x01\x12\x35": "is a PX4 ULog file; convert it to CSV first, with pyulog's ulog2csv",
    rb"\xa3\x95\x80\x80": "is an ArduPilot binary log; convert it to CSV first, with mavlogdump",
    rb"\x25\xeb\x00\x00": "is an IRIG 106 Chapter 10 recording; export its parameters first",
    rb"TDSh": "is the index of a TDMS file, and holds no samples; give the .tdms file itself",
    rb"CDF\x05": "is a netCDF file in the CDF-5 form; convert it first, with nccopy -k nc4",
    rb"SQLite format 3\x00": "is an SQLite database; export the table as CSV first",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "is a 7z, RAR or Zstandard archive; unpack it first",
    rb"(?s:.{257})ustar[\x00 ]": "is a tar archive; unpack it first",
}
_XML = re.compile(rb"(\xef\xbb\xbf)?\s*<\?xml")
_SYNC_WORDS = ((0x247, 0x5B8, 0xA47, 0xDB8), (0xE24, 0x1DA, 0xE25, 0x1DB))  # and bit-reversed
_WORDS_PER_SECOND = (64, 128, 256, 512, 1024, 2048)
_PROBE_BYTES = 2**17


def named_by_start(data: bytes) -> str | None:
    """Why a file whose first bytes give it away cannot be read."""
    head = data[:512]
    return next(
        (f"{why}." for start, why in _BY_FIRST_BYTES.items() if re.match(start, head)), None
    )


def named_by_content(data: bytes) -> str | None:
    """Why a file that failed as text cannot be read, if a closer look tells."""
    if _XML.match(data):
        return "is XML, which is not read; export the samples as a table."
    if _has_frames(data[:_PROBE_BYTES]) or _has_frames(data[len(data) // 4 * 2 :][:_PROBE_BYTES]):
        return (
            "holds raw ARINC 717 frames. Decode them first with the aircraft's frame layout, in "
            "flight data software, and export engineering units as CSV."
        )
    return None


def _has_frames(data: bytes) -> bool:
    """Whether the four sync words follow each other a second apart, however the bits are packed."""
    if data.isascii() and b"\x00" not in data:
        return False
    pairs = data[: len(data) // 2 * 2]
    words = [np.frombuffer(pairs, order) for order in ("<u2", ">u2")]
    layouts = [(w & 0xFFF, 1) for w in words] + [(w >> 4, 1) for w in words]
    if len(bits := np.unpackbits(np.frombuffer(data[: 2**15], np.uint8), bitorder="little")) > 12:
        layouts.append((np.correlate(bits.astype(np.uint16), 2 ** np.arange(12)), 12))
    for stream, width in layouts:
        for first, *others in _SYNC_WORDS:
            for second in (width * rate for rate in _WORDS_PER_SECOND):
                starts = np.flatnonzero(stream[: max(len(stream) - 3 * second, 0)] == first)
                if (stream[starts[:, None] + second * np.arange(1, 4)] == others).all(axis=1).any():
                    return True
    return False
