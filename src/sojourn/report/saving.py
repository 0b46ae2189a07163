"""Where --out, --report and --plot go: checked before the work, and written after it."""

import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from sojourn.errors import InputError
from sojourn.report.atomic import write_files
from sojourn.report.charts import FORMATS, render
from sojourn.report.data import as_json
from sojourn.report.document import Document, Provenance

SUFFIXES = {"out": (".xlsx", ".json"), "report": (".html", ".htm"), "plot": FORMATS}
_NOT_FOLDERS = {".csv", ".tsv", ".txt", ".xls", ".xlsm", ".ods", ".parquet", ".html", *FORMATS}


class Targets:
    def __init__(self, keywords: Mapping[str, Any], inputs: Iterable[Any]) -> None:
        """`inputs` may hold anything; those that name a file are never written over."""
        self._inputs = list(inputs)
        self._paths = {
            flag: _checked(flag, keywords[flag])
            for flag in SUFFIXES
            if keywords.get(flag) is not None
        }
        _refuse_inputs(self._paths.values(), self._inputs)

    def save(self, document: Document, provenance: Provenance) -> None:
        files: dict[Path, bytes] = {}
        if out := self._paths.get("out"):
            files |= _tables(document, out)
        if plot := self._paths.get("plot"):
            if not document.plots:
                raise InputError("This result has no plot. Leave out --plot.")
            files[plot] = render(list(document.plots.values()), plot.suffix[1:].lower())
        if report := self._paths.get("report"):
            from sojourn.report.page import as_page

            files[report] = as_page(document, provenance).encode()
        self._inputs += [source.name for source in provenance.sources]
        _refuse_inputs(files, self._inputs)
        for path in files:
            _check_file(path, "--out")
        write_files(files)


def save_file(given: object, content: bytes, inputs: Iterable[Any]) -> None:
    """One file of any name, whole or not at all."""
    if not isinstance(given, str | os.PathLike) or os.fspath(given).strip() in ("", "-"):
        raise InputError("`path` takes the name of a file.")
    path = Path(os.path.expanduser(given))
    _check_place(path, "`path`")
    _refuse_inputs([path], inputs)
    write_files({path: content})


def _refuse_inputs(paths: Iterable[Path], inputs: Iterable[Any]) -> None:
    kept = set(map(_identity, inputs)) - {None}
    for path in paths:
        if _identity(path) in kept:
            raise InputError(f"'{path}' is an input, and would be lost. Choose another name.")


def _identity(name: Any) -> tuple[int, int] | None:
    """What every name and link of one file has in common."""
    if isinstance(name, str | os.PathLike):
        with suppress(OSError, ValueError, AttributeError):
            status = os.stat(sys.stdin.fileno() if name == "-" else os.path.expanduser(name))
            if name == "-" or not os.path.isdir(name):
                return status.st_dev, status.st_ino
    return None


def _tables(document: Document, out: Path) -> dict[Path, bytes]:
    from sojourn.report.sheets import as_csv_files, as_workbook

    if out.suffix.lower() == ".json":
        return {out: f"{as_json(document)}\n".encode()}
    if out.suffix.lower() == ".xlsx":
        return {out: as_workbook(document)}
    return {out / name: content for name, content in as_csv_files(document).items()}


def _checked(keyword: str, given: Any) -> Path:
    flag, suffixes = f"--{keyword}", SUFFIXES[keyword]
    wanted = " or ".join(suffixes[:1] if keyword == "report" else suffixes)
    wanted = (
        f"a file that ends in {wanted}{', or a folder for CSV files' if keyword == 'out' else ''}"
    )
    if not isinstance(given, str | os.PathLike) or os.fspath(given).strip() in ("", "-"):
        raise InputError(f"{flag} takes {wanted}.")
    path = Path(os.path.expanduser(given))
    try:
        if path.suffix.lower() in suffixes:
            _check_place(path, flag)
        elif keyword == "out" and (path.is_dir() or path.suffix.lower() not in _NOT_FOLDERS):
            check_folder(path, flag)
        else:
            raise InputError(f"{flag} takes {wanted}, not '{path}'.")
    except OSError as error:
        raise InputError(f"{flag}: cannot write '{path}': {error.strerror}.") from None
    return path


def _check_place(path: Path, flag: str) -> None:
    if not path.parent.is_dir():
        raise InputError(f"{flag}: there is no folder '{path.parent}'. Make it first.")
    _check_file(path, flag)
    check_folder(path.parent, flag)


def _check_file(path: Path, flag: str) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{flag}: '{path}' exists and is not a file. Choose another name.")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{flag}: '{path}' is read-only. Choose another name.")


def check_folder(path: Path, flag: str) -> None:
    """Refuse a folder that cannot be written in, or made."""
    nearest = next(each for each in (path, *path.parents) if os.path.lexists(each))
    if not nearest.is_dir():
        raise InputError(f"{flag}: '{nearest}' is a file, not a folder. Choose another name.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{flag}: there is no permission to write in '{nearest}'.")
