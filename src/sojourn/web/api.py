"""`sojourn app`: serve the page until it is stopped, and leave nothing behind."""

import os
import secrets
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from sojourn.errors import InputError
from sojourn.keywords.catalogue import PAGE, declaration
from sojourn.keywords.docstrings import with_parameters
from sojourn.keywords.spelling import naming_keywords
from sojourn.web.work.jobs import Runner

ADDRESS = "127.0.0.1"
LAST_PORT = 65_535
STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def app(*, port: int = 0, no_browser: bool = False) -> None:
    """Serve the local page, until its Quit button or an interrupt stops it.

    The link is printed first. The analyses run in a second process, so a script must make this
    call under `if __name__ == "__main__":`.

    Examples
    --------
    >>> sojourn.app(no_browser=True)  # doctest: +SKIP
    """
    stop = threading.Event()
    with ExitStack() as stack:
        with naming_keywords():
            listener = stack.enter_context(_listener(port))
        stack.enter_context(_stopped_by_signals(stop))
        folder = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="sojourn-", ignore_cleanup_errors=True)
        )
        runner = stack.enter_context(closing(Runner(Path(folder))))
        # The worker is already loading, on another core, while these are imported.
        from sojourn.web.serving.server import serving
        from sojourn.web.serving.site import Site

        site = Site(secrets.token_urlsafe(32), Path(folder), runner, stop)
        stack.enter_context(serving(site, listener))
        link = f"http://{ADDRESS}:{listener.getsockname()[1]}{site.url('/')}"
        print(link, flush=True)
        print("Leave this running while you use the page. Ctrl+C stops it.", file=sys.stderr)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
        while not stop.wait(0.2):  # on Windows, no signal ends a wait that has no limit
            pass


app.__doc__ = with_parameters(app, {flag.keyword: flag for flag in declaration(PAGE).flags})


def _listener(port: int) -> socket.socket:
    if not isinstance(port, int) or not 0 <= port <= LAST_PORT:
        raise InputError(f"--port must be a whole number from 0 to {LAST_PORT}, not {port}.")
    try:
        listener = socket.create_server((ADDRESS, port))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"Cannot listen on port {port}: {reason}. Give --port 0 for a free one."
        ) from None
    # Or a short answer would wait 40 ms for the browser to acknowledge its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def _stopped_by_signals(stop: threading.Event) -> Iterator[None]:
    """Closing the terminal, too, then removes the uploads."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in STOP_SIGNALS if hasattr(signal, name)):
                before = signal.signal(number, lambda *_: stop.set())
                stack.callback(signal.signal, number, before or signal.SIG_DFL)
        yield
