"""Who may use the page: a browser on this machine that has the link, and no other site in it."""

from secrets import compare_digest

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sojourn.web.serving.uploads import TOO_LARGE, UPLOAD_BYTES

HOSTS = ("127.0.0.1", "localhost")
HTTP_PORT = 80  # browsers leave it out
FORM_BYTES = 1_000_000  # for the fields that come with a file
HEADERS = {
    # A report brings its own styles, and its plots as data.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Every address carries the token. A cookie would also go to this machine's other ports."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        self._hosts = {f"{host}:{port}" for host in HOSTS}
        if port == HTTP_PORT:
            self._hosts.update(HOSTS)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        await (self._refusal(Request(scope)) or self._app)(scope, receive, with_headers)

    def _refusal(self, request: Request) -> PlainTextResponse | None:
        headers = request.headers
        host = headers.get("host", "").lower()
        if host not in self._hosts:
            return PlainTextResponse("This page answers only at 127.0.0.1.", 403)
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("This page takes no request from another site.", 403)
        if not compare_digest(request.query_params.get("token", "").encode(), self._token):
            return PlainTextResponse("Open the whole link that 'sojourn app' printed.", 403)
        # The server reads no more of a body than its stated length.
        if "transfer-encoding" in headers:
            return PlainTextResponse("An upload must state its length.", 411)
        if int(headers.get("content-length", 0)) > UPLOAD_BYTES + FORM_BYTES:
            return PlainTextResponse(TOO_LARGE, 413)
        return None
