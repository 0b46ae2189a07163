"""The data and study files that come with the package."""

import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import pandas as pd

from sojourn.command import LEVEL, command
from sojourn.errors import InputError, suggest
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import OutputOptions
from sojourn.report.atomic import write_files
from sojourn.report.document import Document
from sojourn.report.saving import check_folder
from sojourn.report.text import counted
from sojourn.result import SEED, Result

PACKAGE = Path(__file__).resolve().parent
_LISTED = re.compile(r"^\| `([^`]+)` \| (.*?) \| (.*?) \|$", re.MULTILINE)


@dataclass(frozen=True)
class Example:
    path: Path
    description: str
    credit: str


def catalogue() -> dict[str, Example]:
    """By file name. The table in examples/README.md describes and credits them."""
    packaged = PACKAGE / "example_files"
    folder = packaged if packaged.is_dir() else PACKAGE.parents[1] / "examples"
    listed = _LISTED.findall((folder / "README.md").read_text(encoding="utf-8"))
    about = {
        name: (text.replace("`", ""), credit.replace("`", "")) for name, text, credit in listed
    }
    paths = [path for path in sorted(folder.iterdir()) if path.suffix in (".csv", ".toml")]
    found = {path.name: Example(path, *about.get(path.name, ("", ""))) for path in paths}
    for path in sorted(PACKAGE.glob("studies/papers/*.toml")):
        study = tomllib.loads(path.read_text(encoding="utf-8"))
        credit = study.get("credit", "")
        found[path.name] = Example(path, study.get("title", ""), credit)
        if printed := study.get("printed"):
            text = f"The paper's printed values, which {path.name} reads"
            found[printed] = Example(path.with_name(printed), text, f"As for {path.name}")
    return found


@command(declaration("examples"))
def examples(
    name: str | None = None,
    *,
    to: str | os.PathLike[str] | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[OutputOptions],
) -> Result:
    """List the shipped files. Copy out the one named, or all of them into the folder `to`.

    Returns
    -------
    Result
        The table `examples` has the name, description and credit of each.

    Examples
    --------
    >>> "motors.csv" in sojourn.examples().tables["examples"]["name"].tolist()
    True
    """
    if options.get("plot") is not None:
        raise InputError("examples has no plot. Leave out --plot.")
    chosen = _chosen(catalogue(), name)
    table = pd.DataFrame(
        [(file, each.description, each.credit) for file, each in chosen.items()],
        columns=["name", "description", "credit"],
    )
    summary = {"files": len(chosen)}
    if name is None and to is None:
        finding = "To copy these files out, run: sojourn examples --to examples"
    else:
        folder = Path(os.path.expanduser("." if to is None else to))
        summary["copied"] = _copy(chosen, folder)
        already = len(chosen) - summary["copied"]
        finding = f"Copied {counted(summary['copied'], 'file')} to '{folder}'"
        finding += f", which held {already} of them already." if already else "."
    return Result(Document("Examples", finding, summary, {"examples": table}))


def _chosen(known: dict[str, Example], name: str | None) -> dict[str, Example]:
    if name is None:
        return known
    wanted = str(name).lower().removesuffix(".toml")  # a study comes with its printed values
    chosen = {file: each for file, each in known.items() if wanted in (file, each.path.stem)}
    if not chosen:
        raise InputError(f"There is no example '{name}'. {suggest(name, known)}")
    return chosen


def _copy(chosen: dict[str, Example], folder: Path) -> int:
    check_folder(folder, "--to")
    new = {}
    for name, example in chosen.items():
        target, content = folder / name, example.path.read_bytes()
        if not os.path.lexists(target):
            new[target] = content
        elif not (
            target.is_file() and os.access(target, os.R_OK) and target.read_bytes() == content
        ):
            raise InputError(
                f"'{target}' exists and differs from the example, so nothing was copied. "
                "Move it, or give --to another folder."
            )
    write_files(new)
    return len(new)
