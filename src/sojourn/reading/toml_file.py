"""A TOML file, checked against a pydantic schema so that each mistake is named by its key."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from sojourn.errors import InputError, suggest
from sojourn.reading.files import read_text
from sojourn.report.document import Source

Settings = str | os.PathLike[str] | Mapping[str, Any]  # a path, or what the file would hold
Checked = TypeVar("Checked", bound=BaseModel)

MOST_SHOWN = 5
_TOML_WORDS = {"a valid dictionary": "a table", "a valid list": "a list", "a valid ": "a "}


class Schema(BaseModel):
    """A table of a file. An unknown key, a number in quotes, inf and nan are all mistakes.

    A validator reports a mistake by raising ValueError (or InputError) with a whole sentence.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def load_toml(given: Settings) -> tuple[dict[str, Any], Source]:
    """The file's content, which `check_keys` is yet to check."""
    if isinstance(given, Mapping):
        return _plain(given), Source("the settings", str)
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"Give the path of a TOML file or a dict, not a {type(given).__name__}.")
    try:
        text, source = read_text(given)
    except InputError as error:
        # Commands that read TOML have no such flag.
        problem, advice, _ = str(error).partition("Give --encoding")
        raise InputError(f"{problem}Save it as UTF-8." if advice else problem) from None
    try:
        return tomllib.loads(text), source
    except ValueError as error:
        raise InputError(
            f"{source.name} is not valid TOML: {error}.{_odd_character(text, error)}"
        ) from None
    except RecursionError:
        raise InputError(f"{source.name} is nested too deeply to read.") from None


def _odd_character(text: str, error: ValueError) -> str:
    """A word processor's spaces, quotes and dashes look like the plain ones that TOML needs."""
    place = re.search(r"line (\d+), column (\d+)", str(error))
    if place is None:
        return ""
    rest = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :]
    if rest[:1].isascii():
        return ""
    name = unicodedata.name(rest[0], "special character").lower()
    return f" A {name} (U+{ord(rest[0]):04X}) stands there. Type a plain character in its place."


def check_keys(content: Mapping[str, Any], schema: type[Checked], name: str) -> Checked:
    try:
        return schema.model_validate(content)
    except ValidationError as failure:
        errors = sorted(failure.errors(), key=_precedence)
    paths = [_path(error, content) for error in errors]
    # Where a value fits one form of a union, the complaints of the other forms are noise.
    entered = {key_name(path[:depth]) for path in paths for depth in range(len(path))}
    problems: dict[str, str] = {}
    for error, path in zip(errors, paths, strict=True):
        if not (error["type"].endswith("_type") and key_name(path) in entered):
            problems.setdefault(key_name(path), _problem(error, path, schema))
    shown = [f"key '{key}': {text}" if key else text for key, text in problems.items()]
    more = f" And {len(shown) - MOST_SHOWN:,} more." if len(shown) > MOST_SHOWN else ""
    raise InputError(f"{name}, " + " Also ".join(shown[:MOST_SHOWN]) + more)


def key_name(path: Sequence[str | int]) -> str:
    """Such as designs[2].units. Positions are given from 0, and shown from 1."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)
    return "".join(parts).removeprefix(".")


def _precedence(error: Mapping[str, Any]) -> tuple[bool, bool]:
    """A misspelt key also explains the missing one; a wrong container says least."""
    return error["type"] != "extra_forbidden", error["type"] in ("list_type", "dict_type")


def _plain(value: Any) -> Any:
    """Python's and NumPy's containers as TOML's."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _path(error: Mapping[str, Any], content: Any) -> list[str | int]:
    """The error's location, without the names that pydantic gives to the members of a union."""
    path = []
    for part in error["loc"]:
        if part in (range(len(content)) if isinstance(content, list) else ()) or (
            isinstance(content, Mapping) and part in content
        ):
            path.append(part)
            content = content[part]
    return [*path, *error["loc"][-1:]] if error["type"] == "missing" else path


def _problem(error: Mapping[str, Any], path: Sequence[str | int], schema: type[BaseModel]) -> str:
    if error["type"] == "missing":
        return "it is missing."
    if error["type"] == "extra_forbidden":
        return f"there is no such key. {suggest(path[-1], _keys_at(schema, path[:-1]))}"
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "too_short":
        return f"it needs at least {error['ctx']['min_length']} in it."
    if error["type"] == "too_long":
        return f"it has too many entries; the limit is {error['ctx']['max_length']:,}."
    if error["type"] == "list_type" and isinstance(error["input"], Mapping) and len(path) == 1:
        return f"it should be a list. In a file, head each of its tables [[{path[0]}]]."
    wanted = str(error["msg"]).split(" or instance of")[0].replace("Input should", "it should")
    for theirs, ours in {"a valid integer": "a whole number", **_TOML_WORDS}.items():
        wanted = wanted.replace(theirs, ours)
    return f"{wanted}, not {repr(error['input'])[:60]}."


def _keys_at(schema: type[BaseModel], path: Sequence[str | int]) -> list[str]:
    schemas = [schema]
    for part in path:
        fields = [each.model_fields[str(part)] for each in schemas if part in each.model_fields]
        schemas = [inner for field in fields for inner in _schemas_in(field.annotation)] or schemas
    fields_by_name = {name: field for each in schemas for name, field in each.model_fields.items()}
    return [field.alias or name for name, field in fields_by_name.items()]


def _schemas_in(annotation: Any) -> list[type[BaseModel]]:
    if get_args(annotation):
        return [schema for inner in get_args(annotation) for schema in _schemas_in(inner)]
    is_schema = isinstance(annotation, type) and issubclass(annotation, BaseModel)
    return [annotation] if is_schema else []
