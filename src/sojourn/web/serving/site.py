"""What the server holds while it runs, and how a screen is rendered."""

import secrets
import threading
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar
from urllib.parse import urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, RedirectResponse

from sojourn.report.text import printable
from sojourn.version import __version__
from sojourn.web.forms.form import Choices, Form
from sojourn.web.serving.uploads import TOO_LARGE, UPLOAD_BYTES, Uploads
from sojourn.web.work.call import PageCall
from sojourn.web.work.jobs import Job, Runner
from sojourn.web.work.worker import Answer
from sojourn.web.workspace import Workspace

if TYPE_CHECKING:
    from sojourn.web.curves import CurveBench

KEPT_RESULTS = 100
TERMS_FILE = "terms.csv"
GONE = "This is no longer here. Start again from your data."

Kept = TypeVar("Kept")


@dataclass
class Run:
    """A question that was asked of a file."""

    key: str
    workspace: Workspace
    form: Form
    job: Job

    @property
    def answer(self) -> Answer:
        if (answer := self.job.answer) is None:
            raise HTTPException(404, GONE)
        return answer

    @property
    def has_curves(self) -> bool:
        """Whether it is a depreciation study. A fit of several modes has a table `terms` too."""
        return self.job.call.command == "plant study" and "terms" in self.answer.document.tables

    @property
    def has_new_terms(self) -> bool:
        """Whether the analyst has changed a curve or other term since this study."""
        return "bench" in vars(self) and self.bench.changed

    @cached_property
    def bench(self) -> "CurveBench":
        from sojourn.web.curves import CurveBench

        if not self.has_curves:
            raise HTTPException(404, GONE)
        return CurveBench(self.job.call, self.answer.document)


@dataclass
class Site:
    token: str
    root: Path
    runner: Runner
    stop: threading.Event
    workspaces: dict[str, Workspace] = field(default_factory=dict)
    runs: dict[str, Run] = field(default_factory=dict)
    uploads: Uploads = field(default_factory=Uploads)

    def open(self, name: str, content: bytes) -> Workspace:
        folder = self.root / _new_key()
        workspace = Workspace(folder, self.uploads.keep(folder, name, content))
        self.workspaces[workspace.key] = workspace
        return workspace

    def start(self, workspace: Workspace, form: Form, call: PageCall) -> Run:
        run = Run(_new_key(), workspace, form, self.runner.submit(call))
        self.runs[run.key] = run
        for key in list(self.runs)[:-KEPT_RESULTS]:
            self.runs.pop(key, None)
        return run

    def with_terms(self, run: Run) -> Choices:
        """The choices of a study, with the terms as the analyst has them now."""
        name = self.uploads.keep(run.workspace.folder, TERMS_FILE, run.bench.terms_file())
        return replace(run.form.choices, attached={**run.form.choices.attached, "terms": name})

    def url(self, path: str, **query: object) -> str:
        return f"{path}?{urlencode({**query, 'token': self.token})}"

    def redirect(self, path: str, **query: object) -> RedirectResponse:
        return RedirectResponse(self.url(path, **query), 303)

    def screen(self, template: str, status: int = 200, **content: Any) -> HTMLResponse:
        page = _templates().get_template(template).render(content, url=self.url)
        return HTMLResponse(page, status)


def found(kept: dict[str, Kept], key: str) -> Kept:
    if key not in kept:
        raise HTTPException(404, GONE)
    return kept[key]


def _new_key() -> str:
    return secrets.token_hex(6)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("sojourn.web"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["printable"] = printable
    templates.globals |= {
        "version": __version__,
        "upload_bytes": UPLOAD_BYTES,
        "too_large": TOO_LARGE,
    }
    return templates
