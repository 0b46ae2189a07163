"""One request, with its form already read, as the function of a screen takes it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from urllib.parse import quote

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from sojourn.web.serving.site import Run, Site, found
from sojourn.web.serving.uploads import UPLOAD_BYTES
from sojourn.web.workspace import Workspace

MOST_FILES = 10


@dataclass(frozen=True)
class Visit:
    site: Site
    given: Mapping[str, str]  # in the address
    texts: Mapping[str, list[str]]
    files: Mapping[str, tuple[str, bytes]]  # each with the name that the browser gave

    @property
    def workspace(self) -> Workspace:
        return found(self.site.workspaces, self.given["workspace"])

    @property
    def run(self) -> Run:
        return found(self.site.runs, self.given["run"])

    def text(self, name: str) -> str:
        return self.texts.get(name, [""])[0]


def route(method: str, path: str, screen: Callable[[Visit], Response]) -> Route:
    async def respond(request: Request) -> Response:
        texts, files = dict[str, list[str]](), dict[str, tuple[str, bytes]]()
        async with request.form(max_files=MOST_FILES, max_part_size=UPLOAD_BYTES) as form:
            for name, value in form.multi_items():
                if not isinstance(value, UploadFile):
                    texts.setdefault(name, []).append(value)
                elif value.filename:
                    files[name] = value.filename, await value.read()
        given = {**request.query_params, **request.path_params}
        return await run_in_threadpool(screen, Visit(request.app.state.site, given, texts, files))

    return Route(path, respond, methods=[method])


def download(name: str, content: bytes) -> Response:
    disposition = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}"}
    return Response(content, headers=disposition, media_type="application/octet-stream")
