"""The entry point: run one command, and turn every way of stopping into an exit status."""

import gc
import os
import shlex
import sys
from typing import NoReturn

from sojourn.cli.call import plainly_typed
from sojourn.compiled.loaded import UNDER_WAY
from sojourn.errors import InputError, SojournError
from sojourn.report.document import COMMAND_LINE
from sojourn.report.text import printable

INTERRUPTED = 130
BROKEN_PIPE = 1  # as Typer has it
SWEEP_AFTER = 250_000  # new objects: imports make about so many, and none of them is garbage


def main(words: list[str] | None = None) -> NoReturn:
    """Run the command line, or these words in its place."""
    if words is None:
        gc.set_threshold(SWEEP_AFTER)
    try:
        try:
            _run(sys.argv[1:] if words is None else words)
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except SojournError as error:
        _stop(error.exit_status, str(error))
    except KeyboardInterrupt:
        if words is None and UNDER_WAY:
            os._exit(INTERRUPTED)  # an orderly exit would wait for the compiler
        raise SystemExit(INTERRUPTED) from None
    except BrokenPipeError:
        _discard_output()
        raise SystemExit(BROKEN_PIPE) from None
    except MemoryError:
        _stop(InputError.exit_status, "There is not enough memory for this. Ask for less.")
    except Exception as error:
        if os.environ.get("SOJOURN_TRACEBACK"):
            raise
        _stop(
            SojournError.exit_status,
            f"sojourn failed ({type(error).__name__}: {error}). "
            "Set SOJOURN_TRACEBACK=1 to see where, and please report it.",
        )
    finally:
        if words is None:
            gc.freeze()  # or the exit would first sweep every object of pandas and Numba
    raise SystemExit(0)


def _run(words: list[str]) -> None:
    token = COMMAND_LINE.set(shlex.join(["sojourn", *words]))
    try:
        if typed := plainly_typed(words):
            typed.run()
        else:
            from sojourn.cli.build import build_app
            from sojourn.cli.page import with_page

            with_page(build_app(words))(args=words or ["--help"], prog_name="sojourn")
    finally:
        COMMAND_LINE.reset(token)


def _stop(status: int, message: str) -> NoReturn:
    lines = map(printable, message.split("\n"))
    print("Error:", "\n".join(lines), file=sys.stderr)
    raise SystemExit(status)


def _discard_output() -> None:
    """Python flushes the output again as it exits, and would complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
