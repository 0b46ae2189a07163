"""The package as a Python user meets it, and as docs/architecture.md describes it."""

import doctest
import inspect
import re
import shutil
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any, get_args, get_type_hints

import grimp
import matplotlib
import pandas
import pytest
from manual import COMMANDS
from matplotlib.axes import Axes

import sojourn
from sojourn.cli.call import function_of
from sojourn.followups.model.designs import DESIGNS, RATES
from sojourn.inference.intervals import METHODS, SIDES
from sojourn.keywords import types
from sojourn.keywords.spelling import as_keywords
from sojourn.laws.hazards import LAWS
from sojourn.laws.life import LIFE_LAWS
from sojourn.laws.stays import stay_laws
from sojourn.passages.methods import choices

PACKAGE = Path(sojourn.__file__).parent
CLASSES = [getattr(sojourn, name) for name in sojourn.__all__ if name.endswith(("Result", "Fit"))]
PUBLIC = {name: function_of(command) for name, command in COMMANDS.items()} | {"load": sojourn.load}
PUBLIC |= {
    f"{each.__name__}.{name}": member
    for each in [*CLASSES, sojourn.passages.Process]
    for name, member in vars(each).items()
    if inspect.isfunction(member) and not name.startswith("_")
}


def keywords_of(function):
    hints = get_type_hints(function, localns={"Axes": Axes})
    for name, each in inspect.signature(function).parameters.items():
        if each.kind is each.VAR_KEYWORD:
            yield from get_type_hints(get_args(hints[name])[0]).items()
        elif name != "self":
            yield name, hints[name]


@pytest.mark.parametrize("name", PUBLIC)
def test_every_keyword_has_a_type_and_a_description(name):
    text = inspect.getdoc(PUBLIC[name])
    for keyword, kind in keywords_of(PUBLIC[name]):
        assert not {Any, object} & {kind, *get_args(kind)}, keyword
        assert re.search(rf"^{keyword} : .+\n    \S", text, re.MULTILINE), keyword
    assert not re.search(r"(?<![\w-])--[a-z]", text)


@pytest.mark.parametrize("name", PUBLIC)
def test_every_docstring_has_an_example_that_runs(name, tmp_path, examples, monkeypatch):
    matplotlib.use("agg")
    shutil.copytree(examples, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names, runner = {"sojourn": sojourn, "pandas": pandas}, doctest.DocTestRunner()
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, "", 0)
    failed, tried = runner.run(example)
    assert tried and not failed


@pytest.mark.parametrize(
    ("literal", "names"),
    [
        (types.IntervalMethod, METHODS),
        (types.Interval, [*METHODS, "auto"]),
        (types.Side, SIDES),
        (types.LifeLawName, [*LIFE_LAWS, "best", "all"]),
        (types.StayLawName, stay_laws()),
        (types.HazardLawName, [*LAWS, "all"]),
        (types.FollowupDesign, DESIGNS),
        (types.Rate, RATES),
        (types.PassageMethod, choices.METHODS),
        (types.PassageInterval, choices.INTERVALS),
    ],
)
def test_the_types_list_the_choices(literal, names):
    assert set(get_args(literal)) == set(names)


@pytest.mark.parametrize(
    ("message", "spelled"),
    [
        ("Give --study-end, or --interval wald.", 'Give `study_end`, or `interval="wald"`.'),
        (
            "Use --check 1000 or --drop-missing here.",
            "Use `check=1000` or `drop_missing=True` here.",
        ),
        ("--mode and --time both name 'a --time b'.", "`mode` and `time` both name 'a --time b'."),
        ("The unit's --at x=VALUE isn't --odd.", "The unit's `at=\"x=VALUE\"` isn't --odd."),
        ("Run: sojourn examples --to here", "Run: sojourn examples --to here"),
    ],
)
def test_flags_become_keywords_and_users_text_does_not(message, spelled):
    assert as_keywords(message) == spelled


def test_an_error_names_the_keyword_in_python_and_the_flag_in_a_terminal(run, examples):
    with pytest.raises(sojourn.InputError, match=r"^`failed_value` needs .* `event=COL`"):
        sojourn.fit(examples / "fans.csv", time="hours", failed_value=1)
    with pytest.raises(sojourn.InputError, match=r"^`p` must be"):
        sojourn.fit([1, 2, 4]).quantile(2)
    assert "--failed-value needs" in run("fit", examples / "fans.csv", "--failed-value", 1)[2]


@pytest.mark.parametrize("family", ["life", "tables", "multistate", "followups", "passages"])
def test_every_family_has_the_same_rooms(family):
    rooms = {
        "api",
        "data",
        "model",
        "quantities",
        "simulate",
        "result",
        "words",
        "plots",
        "numerics",
    }
    found = {path.stem for path in (PACKAGE / family).iterdir() if path.name[0] != "_"}
    assert found - {"modes", "methods", "curves", "forecast", "groups"} == rooms


def test_no_files_import_each_other():
    graph = grimp.build_graph("sojourn", cache_dir=None)
    files = {name for name in graph.modules if not graph.find_children(name)}
    imports = {name: graph.find_modules_directly_imported_by(name) & files for name in files}
    assert len(list(TopologicalSorter(imports).static_order())) == len(files)
