"""The third screen: progress, and then the result's own report with its downloads."""

import re
from pathlib import PurePath

from markupsafe import Markup, escape
from starlette.responses import JSONResponse, Response

from sojourn.plant.data.terms_file import DRAFT
from sojourn.report.sheets import as_workbook
from sojourn.report.text import printable
from sojourn.web.forms.messages import with_labels
from sojourn.web.serving.site import Run, found
from sojourn.web.serving.visit import Visit, download, route

POLL_SECONDS = 0.25  # a request for progress is held this long, unless the work ends


def show(visit: Visit) -> Response:
    run, site = visit.run, visit.site
    if not run.job.answered.is_set():
        return site.screen("working.html", run=run, step=site.runner.step_of(run.job))
    if (answer := run.job.answer) is None:
        return site.redirect(f"/data/{run.workspace.key}", run=run.key)
    report = answer.report
    return site.screen(
        "result.html",
        run=run,
        workspace=run.workspace,
        document=answer.document,
        drawn=answer.drawn,
        inputs=_inputs(run),
        # These two come from the report's own templates, which have escaped the user's text.
        style=Markup(_inside("style", report)),
        report=Markup(_with_links(visit, _inside("main", report))),
        provenance=Markup(_inside("footer", report)),
    )


def _inside(tag: str, page: str) -> str:
    return re.split(f"<{tag}[^>]*>", page, maxsplit=1)[1].rpartition(f"</{tag}>")[0]


def _with_links(visit: Visit, html: str) -> str:
    """A flag that a note names becomes a link to its field, and a draft of terms to that file."""
    run = visit.run
    form = visit.site.url(f"/data/{run.workspace.key}", run=run.key)
    document, terms = run.answer.document, visit.site.url(f"/result/{run.key}/terms")
    blocks = [block for exhibit in document.exhibits for block in exhibit.blocks]
    notes = {printable(each) for each in (*document.notes, *blocks) if isinstance(each, str)}
    for note in sorted(notes, key=len, reverse=True):  # one may hold another
        linked = with_labels(note, run.form.fields, f"{form}#field-{{}}".format)
        if run.has_curves:
            linked = Markup(
                re.sub(rf"(?<= ){DRAFT}(_\d+)?\.csv", rf'<a href="{terms}">\g<0></a>', linked)
            )
        if linked != escape(note):
            html = html.replace(escape(note), linked)
    return html.replace("--out saves", "the workbook holds")


def _inputs(run: Run) -> dict[str, str]:
    """The names of the files that the command reads, by keyword."""
    call, attached = run.job.call, run.form.choices.attached
    return {"data": call.file} | {
        key: name for key, name in attached.items() if key in call.keywords
    }


def progress(visit: Visit) -> Response:
    job = visit.run.job
    ended = job.answered.wait(POLL_SECONDS)
    return JSONResponse({"ended": ended, **visit.site.runner.step_of(job)._asdict()})


def drawing(visit: Visit) -> Response:
    return JSONResponse({"ended": visit.run.job.ended.wait(POLL_SECONDS)})


def cancel(visit: Visit) -> Response:
    visit.site.runner.cancel(visit.run.job)
    return visit.site.redirect(f"/result/{visit.run.key}")


def _named(run: Run, ending: str) -> str:
    return f"{PurePath(run.job.call.file).stem}-{run.form.choices.question.name}{ending}"


def report(visit: Visit) -> Response:
    visit.run.job.ended.wait()  # for the plots
    return download(_named(visit.run, ".html"), visit.run.answer.report.encode())


def workbook(visit: Visit) -> Response:
    return download(_named(visit.run, ".xlsx"), as_workbook(visit.run.answer.document))


def input_file(visit: Visit) -> Response:
    name = found(_inputs(visit.run), visit.given["keyword"])
    return download(name, (visit.run.workspace.folder / name).read_bytes())


ROUTES = [
    route("GET", "/result/{run}", show),
    route("GET", "/result/{run}/progress", progress),
    route("GET", "/result/{run}/drawing", drawing),
    route("POST", "/result/{run}/cancel", cancel),
    route("GET", "/result/{run}/report", report),
    route("GET", "/result/{run}/workbook", workbook),
    route("GET", "/result/{run}/input/{keyword}", input_file),
]
