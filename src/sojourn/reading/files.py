"""A file, or standard input, as bytes and as text."""

import codecs
import hashlib
import io
import os
import re
import sys
from functools import partial
from pathlib import Path
from typing import IO

from sojourn import limits
from sojourn.errors import InputError, suggest
from sojourn.report.document import Source

STANDARD_INPUT = "-"

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950"]
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE_BYTES = 65_536
_PIECE_BYTES = 1 << 20


def read_file(path: str | os.PathLike[str]) -> tuple[bytes, Source]:
    """The content of a file, or of standard input for "-", and how a report cites it."""
    name = os.fspath(path)
    if name == STANDARD_INPUT:
        name, content = "standard input", _standard_input()
    else:
        content = _file(name)
    limits.FILE_BYTES.check(len(content), name)
    return content, Source(name, partial(str, hashlib.sha256(content).hexdigest()))


def read_text(path: str | os.PathLike[str]) -> tuple[str, Source]:
    """As `read_file`, for a text file that is not a table."""
    content, source = read_file(path)
    return to_utf8(content, source.name, None, []).decode(), source


def read_stream(stream: IO[bytes], name: str) -> bytes:
    """Piece by piece: asked for the limit at once, Python would reserve that much memory."""
    content = io.BytesIO()
    while piece := stream.read(_PIECE_BYTES):
        content.write(piece)
        limits.FILE_BYTES.check(content.tell(), name)
    return content.getvalue()


def _standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("'-' reads standard input, but nothing is piped to it.")
    if not hasattr(sys.stdin, "buffer"):
        return sys.stdin.read().encode()
    return read_stream(sys.stdin.buffer, "standard input")


def _file(name: str) -> bytes:
    path = Path(os.path.expanduser(name))
    try:
        if path.is_dir():
            raise InputError(f"'{name}' is a folder. Name a file in it.")
        limits.FILE_BYTES.check(path.stat().st_size, name)
        if path.is_char_device() and not name.startswith("/dev/std"):
            raise InputError(f"'{name}' is a device, not a file.")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"There is no file '{name}'. {_nearest(path)}".strip()) from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read '{name[:200]}': {reason}.") from None


def _nearest(path: Path) -> str:
    try:
        advice = suggest(path.name, os.listdir(path.parent))
    except OSError:
        if path.parent.name == "examples":
            return "To copy the examples out, run: sojourn examples --to examples"
        return ""
    return advice if advice.startswith("Did") else ""


def to_utf8(content: bytes, name: str, encoding: str | None, notes: list[str]) -> bytes:
    """Text in any encoding as UTF-8 without a mark. An encoding that is guessed gets a note."""
    encoding = encoding or _marked_encoding(content)
    if encoding:
        content = _recode(content, name, encoding)
    sample = content[:_SAMPLE_BYTES]
    if len(_CONTROL.findall(sample)) > 1 + len(sample) / 20:
        raise InputError(f"{name} is not a text file, a workbook or Parquet. Save it as CSV.")
    if not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            content = _guess(content.removeprefix(codecs.BOM_UTF8), name, notes).encode()
    return content.removeprefix(codecs.BOM_UTF8)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    for encoding, first in (("utf-16-le", 1), ("utf-16-be", 0)):
        high, low = content[first:2000:2], content[1 - first : 2000 : 2]
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def _recode(content: bytes, name: str, encoding: str) -> bytes:
    try:
        return content.decode(str(encoding)).encode()
    except LookupError:
        raise InputError(f"--encoding cannot be '{encoding}'. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: this is not {encoding} text. Give the right --encoding."
        ) from None


def _guess(content: bytes, name: str, notes: list[str]) -> str:
    """Digits read alike in every code page, so a wrong guess can only misspell a label."""
    text = content.decode(errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * strays:
        encoding = "UTF-8 mixed with cp1252"
        text = _STRAY_BYTE.sub(_as_western, text)
    else:
        encoding = _code_page(content, name)
        text = _recode(content, name, encoding).decode()
    found = re.search(r"[^\W\d]{0,12}[^\x00-\x7f][^\W\d]{0,12}", text)
    notes.append(
        f"{name} is not UTF-8. It was read as {encoding}, which gives text such as "
        f"'{found[0] if found else ''}'. If that is wrong, give --encoding."
    )
    return text


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _code_page(content: bytes, name: str) -> str:
    # Western text has its accents here and there; other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = re.findall(rb"[^\n,;\t]*[\x80-\xff][^\n,;\t]*", content[: 16 * _SAMPLE_BYTES])
    best = from_bytes(b" ".join(words[:2000]), cp_isolation=_CODE_PAGES).best() if words else None
    if best is None or best.coherence < 0.5:
        raise InputError(
            f"{name} is not UTF-8, and its encoding is unclear. "
            "Give --encoding, such as cp1252, cp1251 or gbk."
        )
    return best.encoding
