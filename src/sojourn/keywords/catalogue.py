"""Every command's declaration, found as the `COMMAND` of a file in `commands/`."""

import pkgutil
from functools import cache
from importlib import import_module

from sojourn import keywords
from sojourn.keywords.flags import Command

ORDER = ("fit", "km", "table", "states", "followup", "passage", "study", "examples")
PAGE = "app"  # it returns no result, and so has none of the flags that the others share


def declaration(name: str) -> Command:
    return import_module(f"{keywords.__name__}.commands.{name.replace(' ', '_')}").COMMAND


@cache
def commands() -> list[Command]:
    """Those that return a result, in the order of the help."""
    files = pkgutil.iter_modules(import_module(f"{keywords.__name__}.commands").__path__)
    found = [declaration(file.name) for file in files if file.name != PAGE]
    return sorted(found, key=lambda each: ((*ORDER, each.name).index(each.name), each.name))
