"""The web server, in a thread of its own."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from sojourn.errors import SojournError
from sojourn.web.forms.fields import fields_of
from sojourn.web.forms.questions import KINDS
from sojourn.web.screens import curves, data, result, start
from sojourn.web.serving.guard import Guard
from sojourn.web.serving.site import Site

PARTING_SECONDS = 2  # for answers that are under way when it stops


@contextmanager
def serving(site: Site, listener: socket.socket) -> Iterator[None]:
    config = uvicorn.Config(
        Guard(_application(site), site.token, listener.getsockname()[1]),
        http="h11",
        ws="none",
        lifespan="off",
        loop="asyncio",
        log_config=None,
        access_log=False,  # its lines would hold the token
        proxy_headers=False,
        timeout_graceful_shutdown=PARTING_SECONDS,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()
    threading.Thread(target=_load_commands, daemon=True).start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join(2 * PARTING_SECONDS)


def _load_commands() -> None:
    """While the user looks for a file."""
    for kind in KINDS.values():
        for question in kind.questions:
            fields_of(question.command)


def _application(site: Site) -> Starlette:
    def refuse(request: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException):
            return site.screen("notice.html", error.status_code, words=error.detail)
        if isinstance(error, SojournError):
            return site.screen("notice.html", 422, words=str(error))
        words = f"sojourn failed ({type(error).__name__}: {error}). Please report it."
        return site.screen("notice.html", 500, words=words)

    static = Mount("/static", StaticFiles(packages=[("sojourn.web", "static")]))
    application = Starlette(
        routes=[*start.ROUTES, *data.ROUTES, *result.ROUTES, *curves.ROUTES, static],
        exception_handlers=dict.fromkeys((HTTPException, SojournError, Exception), refuse),
    )
    application.state.site = site
    return application
