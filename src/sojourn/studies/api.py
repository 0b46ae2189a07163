"""`sojourn study`: compare methods on data simulated from a known model."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Unpack

from sojourn import limits
from sojourn.command import command
from sojourn.errors import InputError, suggest
from sojourn.inference.chunks import thread_count
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import DaskClient, File, OutputOptions
from sojourn.reading.arguments import choice, items, several, whole
from sojourn.reading.places import placed
from sojourn.reading.toml_file import Settings, load_toml
from sojourn.result import SEED, Result
from sojourn.studies import engine
from sojourn.studies.checkpoint import Checkpoint
from sojourn.studies.cluster import cluster
from sojourn.studies.comparison import read_printed
from sojourn.studies.estimators import Estimator, checked_estimators
from sojourn.studies.grid import Point, points_of, read_keys
from sojourn.studies.result import document
from sojourn.studies.setting import HIGHEST_LEVEL, Setting
from sojourn.studies.workers import local

PAPERS = Path(__file__).parent / "papers"


@command(declaration("study"))
def study(
    file: Settings,
    *,
    replications: int | None = None,
    experiment: str | Sequence[str] | None = None,
    method: str | Sequence[str] | None = None,
    estimators: Mapping[str, Estimator] | None = None,
    workers: int | None = None,
    scheduler: str | DaskClient | None = None,
    checkpoint: File | None = None,
    level: float | None = None,
    seed: int | None = None,
    **options: Unpack[OutputOptions],
) -> Result:
    """Compare methods on data simulated from a known model.

    Returns
    -------
    Result
        The main table is `performance`.

    Examples
    --------
    >>> study = sojourn.study("examples/weibull_study.toml", replications=20, workers=1)
    >>> performance = study.tables["performance"]
    """
    if workers is not None and scheduler is not None:
        raise InputError("--workers counts local processes, so it cannot go with --scheduler.")
    count = thread_count() if workers is None else whole(workers, "--workers", most=1024)
    if replications is not None:
        replications = whole(replications, "--replications", least=0, most=limits.REPLICATIONS.most)
    if level is not None and level > HIGHEST_LEVEL:
        raise InputError(f"--level of a study can be {HIGHEST_LEVEL} at most.")
    file, own = _locate(file), checked_estimators(estimators)
    content, source = load_toml(file)
    keys = read_keys(content, source.name)
    with placed(f"{source.name}: "):
        points = points_of(keys)
    grid = list(dict.fromkeys(name for each in points for name in each.labels))
    seed = next(each for each in (seed, keys.seed, SEED) if each is not None)
    make = partial(Setting, seed=seed, source=source.name, replications=replications, level=level)
    settings = [_checked(make(each, estimators=own)) for each in _chosen(points, experiment)]
    settings = _only(settings, method)
    printed = None
    if keys.printed is not None:
        printed = read_printed(_beside(file, keys.printed), grid)
    stored = None if checkpoint is None else Checkpoint(checkpoint, settings, options.get("out"))
    with local(settings, count) if scheduler is None else cluster(settings, scheduler) as pool:
        outcome = engine.run(settings, pool, stored)
    sources = [source] if printed is None else [source, printed.source]
    return Result(
        document(keys, settings, outcome, printed, stored.notes if stored else []), sources
    )


def _locate(file: Settings) -> Settings:
    """A paper's name stands for its file, unless a file of the user's has that name."""
    if not isinstance(file, str) or file == "-" or os.path.isfile(os.path.expanduser(file)):
        return file
    papers = {path.stem: path for path in sorted(PAPERS.glob("*.toml"))}
    if file.casefold() in papers:
        return papers[file.casefold()]
    if "." in file or os.sep in file:
        return file
    raise InputError(f"There is no file or paper '{file}'. {suggest(file, papers)}")


def _beside(file: Settings, name: str) -> Path:
    """A copy of a paper's study file still finds the values that ship with the package."""
    own = Path(name) if isinstance(file, Mapping) else Path(file).expanduser().parent / name
    shipped = {path.name: path for path in PAPERS.glob("*.csv")}
    return own if os.path.exists(own) else shipped.get(name, own)


def _chosen(points: list[Point], experiment: object) -> list[Point]:
    names = list(dict.fromkeys(each.experiment for each in points if each.experiment))
    if several(experiment) and not names:
        raise InputError("--experiment needs a study file that has [[experiments]].")
    wanted = _picked(experiment, names, "--experiment")
    return [each for each in points if not wanted or each.experiment in wanted]


def _picked(given: object, names: list[str], flag: str) -> tuple[str, ...]:
    """A name may hold a comma; only text that is no name is split."""
    parts = (part for each in several(given) for part in ([each] if each in names else items(each)))
    return tuple(part if part in names else choice(part, names, flag) for part in parts)


def _checked(setting: Setting) -> Setting:
    """Building every world first finds each mistake before anything runs."""
    with placed(after=f" (At {setting.point.place}.)" if setting.point.place else ""):
        _ = setting.world
    return setting


def _only(settings: list[Setting], method: object) -> list[Setting]:
    names = list(dict.fromkeys(m.name for each in settings for m in each.world.methods))
    if chosen := _picked(method, names, "--method"):
        settings = [each.with_methods(chosen) for each in settings]
    return [each for each in settings if each.methods]
