"""The Typer application, built from the declarations in `keywords/`."""

from collections.abc import Callable, Sequence
from inspect import Parameter, Signature
from typing import Annotated, Any

import typer

import sojourn
from sojourn.cli.call import Typed
from sojourn.keywords.catalogue import commands
from sojourn.keywords.flags import Command, Flag

GROUPS = {
    "plant": "Depreciation studies of utility plant.",
    "plan": "Compare designs before there is data.",
}


def build_app(words: Sequence[str] | None = None) -> typer.Typer:
    """Only a command that these words name gets its flags, since Typer is slow to build them."""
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
        callback = _callback(command) if words is None or name in words else lambda: None
        groups[group].command(name, help=_literal(command.help))(callback)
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


def _callback(command: Command) -> Callable[..., None]:
    """A function whose signature tells Typer the command's flags."""

    def call(argument: str | None = None, **given: Any) -> None:
        Typed(command, argument, {key: value for key, value in given.items() if value}).run()

    parameters = [_option(flag, panel) for panel, own in command.groups.items() for flag in own]
    if command.argument:
        parameters.insert(0, _argument(command.argument))
    vars(call)["__signature__"] = Signature(parameters)
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    return call
