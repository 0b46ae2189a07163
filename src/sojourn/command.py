"""What every command shares: the common keywords, checked before and acted on after."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from sojourn.errors import InputError, suggest
from sojourn.keywords.common import PYTHON_ONLY
from sojourn.keywords.docstrings import with_parameters
from sojourn.keywords.flags import Command, Flag
from sojourn.keywords.spelling import naming_keywords
from sojourn.reading.arguments import number, whole
from sojourn.reading.call import Call
from sojourn.report.data import as_json
from sojourn.report.saving import SUFFIXES, Targets
from sojourn.result import Result

LEVEL = 0.95

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome", bound=Result)
# Gives the arguments, and may change the keywords in place.
Prepare = Callable[[tuple[Any, ...], dict[str, Any]], tuple[Any, ...]]


def command(
    declared: Command, prepare: Prepare | None = None
) -> Callable[[Callable[Arguments, Outcome]], Callable[Arguments, Outcome]]:
    """Make a function the command that is declared.

    It takes `level`, `seed` and `**options`. `prepare` rewrites a call into its plain form.
    """
    name = declared.name
    flags = {flag.keyword: flag for flag in (declared.argument, *declared.flags) if flag}

    def decorate(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
        parameters = inspect.signature(function).parameters
        known = {*parameters, *flags} - {"options"}
        required = [
            flags[each.name]
            for each in parameters.values()
            if each.kind == each.KEYWORD_ONLY and each.default is each.empty
        ]

        @wraps(function)
        def run(*args: Any, **keywords: Any) -> Outcome:
            with naming_keywords():
                _check(name, keywords, known, required)
                if prepare is not None:
                    args = prepare(args, keywords)
                targets = _targets(args, keywords)
                result = function(*args, **keywords)
                vars(result)["_call"] = Call.of(name, args, keywords)
                if targets:
                    targets.save(result._document, result._provenance)
                if keywords.get("json"):
                    print(as_json(result._document))
            return result

        run.__doc__ = with_parameters(function, flags | PYTHON_ONLY)
        return run

    return decorate


def _check(name: str, keywords: dict[str, Any], known: set[str], required: list[Flag]) -> None:
    if unknown := keywords.keys() - known:
        advice = suggest(min(unknown), sorted(known))
        raise InputError(f"{name} has no keyword '{min(unknown)}'. {advice}")
    if absent := [flag.spelled for flag in required if flag.keyword not in keywords]:
        raise InputError(f"{name} needs {' and '.join(absent)}.")
    for keyword, value in keywords.items():
        if hasattr(value, "__next__"):  # it is read twice: for the work, and for the record
            keywords[keyword] = list(value)
    for keyword in ("level", "seed"):
        if keyword in keywords and keywords[keyword] is None:
            del keywords[keyword]
    if "level" in keywords:
        keywords["level"] = number(keywords["level"], "--level, such as 0.95,", above=0, below=1)
    if "seed" in keywords:
        keywords["seed"] = whole(keywords["seed"], "--seed", least=0)


def _targets(args: Sequence[Any], keywords: Mapping[str, Any]) -> Targets | None:
    if all(keywords.get(keyword) is None for keyword in SUFFIXES):
        return None
    others = (value for keyword, value in keywords.items() if keyword not in SUFFIXES)
    return Targets(keywords, [*args, *others])
