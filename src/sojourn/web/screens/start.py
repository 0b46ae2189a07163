"""The first screen: a file, pasted cells or an example."""

from dataclasses import replace

from starlette.responses import Response

from sojourn.errors import InputError
from sojourn.reading.cells import is_value
from sojourn.shipped import catalogue
from sojourn.web.forms.questions import EXAMPLES, Example
from sojourn.web.serving.site import Site, found
from sojourn.web.serving.visit import Visit, route
from sojourn.web.workspace import Workspace

PASTED = "pasted.txt"
RECENT = 6


def show(visit: Visit, errors: dict[str, str] | None = None) -> Response:
    shipped = catalogue()
    return visit.site.screen(
        "start.html",
        examples=[(each, shipped[each.file]) for each in EXAMPLES],
        recent=list(visit.site.workspaces.values())[::-1][:RECENT],
        errors=errors or {},
    )


def open_data(visit: Visit) -> Response:
    source = "cells" if "cells" in visit.texts else "file"
    try:
        if "example" in visit.texts:
            example = found({each.file: each for each in EXAMPLES}, visit.text("example"))
            workspace = _open_example(visit.site, example)
        elif "file" in visit.files:
            workspace = visit.site.open(*visit.files["file"])
        elif visit.text("cells").strip():
            workspace = visit.site.open(PASTED, _with_headings(visit.text("cells")).encode())
        else:
            wanted = "Paste some cells" if source == "cells" else "Choose a file"
            raise InputError(f"{wanted} first.")
    except InputError as error:
        return show(visit, {source: str(error)})
    return visit.site.redirect(f"/data/{workspace.key}")


def _with_headings(cells: str) -> str:
    """People often copy the values alone, and their first row must not be lost as headings."""
    first = cells.lstrip("\r\n").splitlines()[0].split("\t")
    start = first[0].strip().rstrip("+")
    if not (start and is_value(start)):
        return cells
    width = max(line.count("\t") for line in cells.splitlines()) + 1
    return "\t".join(f"column {place + 1}" for place in range(width)) + "\r\n" + cells


def _open_example(site: Site, example: Example) -> Workspace:
    shipped = catalogue()
    workspace = site.open(example.file, shipped[example.file].path.read_bytes())
    attached = {
        keyword: site.uploads.keep(workspace.folder, name, shipped[name].path.read_bytes())
        for keyword, name in example.attached.items()
    }
    guessed = workspace.look(workspace.choices).form.choices
    usual = workspace.look(replace(guessed, question=example.question)).form.choices
    values = usual.asked[example.question.name] | example.values
    workspace.choices = replace(usual.asking(values), attached=attached)
    return workspace


def quit_page(visit: Visit) -> Response:
    visit.site.stop.set()
    return visit.site.screen("stopped.html")


ROUTES = [
    route("GET", "/", show),
    route("POST", "/open", open_data),
    route("POST", "/quit", quit_page),
]
