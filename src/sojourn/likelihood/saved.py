"""A fit on disk: its call and its data. docs/reference/saved.md defines the format."""

import io
import json
import os
import zipfile
from typing import Any, NamedTuple

import pyarrow as pa

from sojourn import limits
from sojourn.errors import InputError
from sojourn.keywords.types import File, OutputOptions
from sojourn.reading.call import Call
from sojourn.reading.files import read_file
from sojourn.reading.snapshot import Snapshot
from sojourn.report.data import finite
from sojourn.report.saving import save_file
from sojourn.version import __version__

KIND, FORMAT = "sojourn fit", 1
MANIFEST, DATA = "fit.json", "data.parquet"
COMMANDS = ("fit", "states", "table", "followup")


class SavedFit(NamedTuple):
    call: Call
    snapshot: Snapshot
    loglik: float
    version: str  # of the sojourn that saved it


def save_fit(path: File, call: Call, snapshot: Snapshot, loglik: float) -> None:
    from pyarrow import parquet

    described, cells = snapshot.stored()
    manifest = {
        "kind": KIND,
        "format": FORMAT,
        "sojourn": __version__,
        "command": call.command,
        # JSON has no infinity, but every keyword takes its number as text too.
        "keywords": finite(_analysis_keywords(call.keywords), str),
        "call": call.text,
        "loglik": finite(loglik, str),
        "data": described,
    }
    table, content = io.BytesIO(), io.BytesIO()
    parquet.write_table(cells, table)
    with zipfile.ZipFile(content, "w") as archive:
        # With no date in it, the same fit gives the same bytes.
        archive.writestr(zipfile.ZipInfo(MANIFEST), json.dumps(manifest, indent=1))
        archive.writestr(zipfile.ZipInfo(DATA), table.getvalue())
    save_file(path, content.getvalue(), [snapshot.source.name])


def read_fit(path: File) -> SavedFit:
    from pyarrow import parquet

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a saved fit, not a {type(path).__name__}.")
    content, source = read_file(path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.FILE_BYTES.check(sum(part.file_size for part in archive.infolist()), source.name)
            manifest = json.loads(archive.read(MANIFEST))
            if manifest["kind"] == KIND and manifest["format"] > FORMAT:
                raise InputError(
                    f"{source.name} has format {manifest['format']}, and this sojourn reads up to "
                    f"format {FORMAT}. Upgrade sojourn."
                )
            if (manifest["kind"], manifest["format"]) != (KIND, FORMAT) or manifest[
                "command"
            ] not in COMMANDS:
                raise ValueError
            cells = parquet.ParquetFile(io.BytesIO(archive.read(DATA))).read(use_threads=False)
        call = Call(
            manifest["command"], [], _analysis_keywords(manifest["keywords"]), manifest["call"]
        )
        snapshot = Snapshot.restored(manifest["data"], cells)
        return SavedFit(call, snapshot, float(manifest["loglik"]), str(manifest["sojourn"]))
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        pa.ArrowException,
        OSError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
    ):
        raise InputError(f"{source.name} is not a fit that sojourn saved, or is damaged.") from None


def _analysis_keywords(keywords: dict[str, Any]) -> dict[str, Any]:
    """Opening a fit must never write a file, whatever its call did."""
    outputs = OutputOptions.__optional_keys__
    return {name: value for name, value in keywords.items() if name not in outputs}
