"""The Typer application, built from the declarations in `keywords/`."""

from collections.abc import Callable
from functools import reduce
from inspect import Parameter, Signature
from typing import Annotated, Any

import typer

import sojourn
from sojourn.errors import InputError
from sojourn.keywords.catalogue import commands
from sojourn.keywords.flags import Command, Flag

GROUPS = {
    "plant": "Depreciation studies of utility plant.",
    "plan": "Compare designs before there is data.",
}


def function_of(command: Command) -> Callable[..., Any]:
    home: Any = sojourn
    return reduce(getattr, command.name.split(), home)


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    app.callback(help=sojourn.__doc__)(_root)
    groups = {"": app}
    for command in commands():
        group, _, name = command.name.rpartition(" ")
        if group not in groups:
            groups[group] = typer.Typer(help=GROUPS[group], no_args_is_help=True)
            app.add_typer(groups[group], name=group)
        groups[group].command(name, help=_literal(command.help))(_callback(command))
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"sojourn {sojourn.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            metavar="",
            help="Print the version.",
            callback=_show_version,
            is_eager=True,
        ),
    ] = False,
) -> None:
    pass


def _literal(text: str) -> str:
    return text.replace("`", "").replace("[", r"\[")


def _option(flag: Flag, panel: str) -> Parameter:
    option = typer.Option(
        None,
        flag.spelled,
        metavar=flag.metavar or "",
        help=_literal(f"{flag.help} Repeats." if flag.repeats else flag.help),
        show_default=False,
        rich_help_panel=panel,
    )
    # Every value is gathered in a list, so that a flag given twice is not settled in silence.
    kind = bool if flag.metavar is None else list[str]
    return Parameter(flag.keyword, Parameter.KEYWORD_ONLY, default=option, annotation=kind)


def _argument(flag: Flag) -> Parameter:
    metavar = flag.metavar or ""
    argument = typer.Argument(
        None if metavar.startswith("[") else ...,
        metavar=metavar.strip("[]"),
        help=_literal(flag.help),
        show_default=False,
    )
    return Parameter("argument", Parameter.KEYWORD_ONLY, default=argument, annotation=str)


def _value(flag: Flag, given: Any) -> Any:
    if flag.metavar is None:
        return True
    if flag.repeats:
        return list(given)
    if len(set(given)) > 1:
        raise InputError(
            f"{flag.spelled} takes one value, but is given '{given[0]}' and '{given[-1]}'."
        )
    return given[0]


def _callback(command: Command) -> Callable[..., None]:
    """A function whose signature tells Typer the command's flags."""
    panels = command.groups

    def call(argument: str | None = None, **given: Any) -> None:
        keywords = {
            flag.keyword: _value(flag, given[flag.keyword])
            for flag in command.flags
            if given[flag.keyword]
        }
        result = function_of(command)(*([] if argument is None else [argument]), **keywords)
        if "json" not in keywords:
            from sojourn.report.terminal import show

            show(result._document)

    parameters = [_option(flag, panel) for panel, flags in panels.items() for flag in flags]
    if command.argument:
        parameters.insert(0, _argument(command.argument))
    vars(call)["__signature__"] = Signature(parameters)
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    return call
