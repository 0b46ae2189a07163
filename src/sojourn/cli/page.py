"""`sojourn app`, the one command that has no result to show."""

from typer import Option, Typer

import sojourn
from sojourn.keywords.catalogue import PAGE, declaration


def with_page(program: Typer) -> Typer:
    """Add the command. It leads the help, since newcomers want it first."""
    declared = declaration(PAGE)
    port_flag, browser_flag = declared.flags

    @program.command(declared.name, help=declared.help)
    def serve(
        port: int = Option(
            0, port_flag.spelled, metavar=port_flag.metavar, help=port_flag.help, show_default=False
        ),
        no_browser: bool = Option(False, browser_flag.spelled, metavar="", help=browser_flag.help),
    ) -> None:
        sojourn.app(port=port, no_browser=no_browser)

    program.registered_commands.insert(0, program.registered_commands.pop())
    return program
