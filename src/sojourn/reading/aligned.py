"""Text whose columns are lined up with spaces, and may hold spaces themselves."""

import re
from itertools import pairwise

import numpy as np

from sojourn.reading.layout import TOP_ROWS, title_length

WIDEST = 2000  # characters in a line


def with_tabs(content: bytes) -> bytes | None:
    """The same table parted by tabs, or None if it is not lined up under its first row."""
    if b"  " not in content[: TOP_ROWS * WIDEST] or b"\t" in content:
        return None
    lines = [line.rstrip() for line in re.split(r"\r\n?|\n", content.decode())]
    length = title_length([line.split() for line in lines[:TOP_ROWS]])
    title, lines = lines[:length], lines[length:]
    used = [line for line in lines if line]
    width = max(map(len, used), default=0)
    if len(used) < 2 or width > WIDEST:
        return None
    header, below = _inked(used[0], width), np.zeros(width, dtype=bool)
    for line in used[1:]:
        below |= _inked(line, width)
    starts = _starts(header, below)
    spans = list(pairwise([*starts, width]))
    if sum(header[start:end].any() and below[start:end].any() for start, end in spans) < 2:
        return None
    rows = ("\t".join(line[start:end].strip() for start, end in spans) for line in lines)
    return "\n".join([*title, *rows]).encode()


def _inked(line: str, width: int) -> np.ndarray:
    return np.frombuffer(line.ljust(width).encode("utf-32-le"), "<u4") != ord(" ")


def _starts(header: np.ndarray, below: np.ndarray) -> list[int]:
    """Where each column starts. One space parts columns only if each has a name and values."""
    edges = np.flatnonzero(np.diff(np.r_[False, header | below, False])).reshape(-1, 2).tolist()

    def is_column(start: int, end: int) -> bool:
        return bool(header[start:end].any() and below[start:end].any())

    starts = [edges[0][0]]
    for (_, previous_end), (start, end) in pairwise(edges):
        wide = start - previous_end > 1
        if wide or (is_column(starts[-1], previous_end) and is_column(start, end)):
            starts.append(start)
    return starts
