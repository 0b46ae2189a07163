"""Compressed files and zip archives, to the one file that they hold."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

import pyarrow as pa

from sojourn import limits
from sojourn.errors import InputError
from sojourn.reading.cells import arrow_input
from sojourn.reading.files import read_stream

ZIP = b"PK\x03\x04"
LAYERS = 3  # an archive may hold itself

_OPENERS: dict[bytes, Callable[[bytes], Any]] = {
    rb"\x1f\x8b": lambda content: gzip.open(io.BytesIO(content)),  # noqa: SIM115
    rb"BZh[1-9](?:1AY&SY|\x17rE8P)": lambda content: bz2.open(io.BytesIO(content)),  # noqa: SIM115
    rb"\xfd7zXZ": lambda content: lzma.open(io.BytesIO(content)),  # noqa: SIM115
    rb"\x28\xb5\x2f\xfd": lambda content: pa.CompressedInputStream(arrow_input(content), "zstd"),
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DOCUMENTS = re.compile(r"(?:read_?me|licen[cs]e)\b.*|.*\.(?:md|pdf|docx?|html?|png|jpe?g)", re.I)
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def unpacked(content: bytes, name: str, notes: list[str]) -> bytes:
    """The content as it was before any packing. A workbook stays as it is."""
    for _ in range(LAYERS + 1):
        try:
            inner = (
                _member(content, name, notes)
                if content.startswith(ZIP)
                else _inflated(content, name)
            )
        except (*_DAMAGE, UnicodeError, pa.ArrowException):
            raise InputError(
                f"{name} is compressed, but cannot be unpacked: it is damaged or has a password."
            ) from None
        if inner is None:
            return content
        content = inner
    raise InputError(f"{name} is packed more than {LAYERS} times over. Unpack it first.")


def _inflated(content: bytes, name: str) -> bytes | None:
    for beginning, opener in _OPENERS.items():
        if re.match(beginning, content):
            with opener(content) as stream:
                return read_stream(stream, f"Unpacked, {name}")
    return None


def _member(content: bytes, name: str, notes: list[str]) -> bytes | None:
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return None  # most likely a damaged workbook, which its reader will say
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.FILE_BYTES.check(sum(each.file_size for each in archive.infolist()), f"Unpacked, {name}")
    if _WORKBOOK_PARTS.intersection(archive.namelist()):
        return None
    files = [
        each.filename
        for each in archive.infolist()
        if not each.is_dir() and not PurePosixPath(each.filename).name.startswith(".")
    ]
    tables = [each for each in files if not _DOCUMENTS.fullmatch(PurePosixPath(each).name)]
    if len(tables) != 1:
        held = ", ".join(files[:20]) or "nothing"
        raise InputError(
            f"{name} is a zip archive that holds {held}. Unpack it, and name the one table to read."
        )
    if len(files) > 1:
        notes.append(f"Of the files in {name}, '{tables[0]}' was read.")
    with archive.open(tables[0]) as stream:
        return read_stream(stream, f"Unpacked, {name}")
