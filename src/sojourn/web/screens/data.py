"""The second screen: check the data, and choose a question."""

from dataclasses import replace
from functools import partial

from starlette.responses import Response

from sojourn.errors import InputError
from sojourn.report.document import Doubt
from sojourn.web.forms import effects
from sojourn.web.forms.fields import fields_of
from sojourn.web.forms.messages import NOWHERE, OF_DATA, hint_of, with_labels
from sojourn.web.forms.questions import KINDS
from sojourn.web.serving.site import Run
from sojourn.web.serving.visit import Visit, route
from sojourn.web.work.worker import Refusal
from sojourn.web.workspace import Sight, posted_choices

PATIENCE_SECONDS = 0.3  # an answer that is this quick needs no screen of progress


def show(visit: Visit) -> Response:
    """With `run`, the form is as it was for that run, and has its error."""
    workspace = visit.workspace
    run = visit.site.runs.get(visit.given.get("run", ""))
    if run is None or run.workspace is not workspace:
        return _screen(visit, workspace.look(workspace.choices))
    choices = visit.site.with_terms(run) if run.has_new_terms else run.form.choices
    sight, outcome = workspace.look(choices), run.job.outcome
    if isinstance(outcome, Refusal):
        sight.add_error(outcome.message)
    return _screen(visit, sight, cancelled=run.job.ended.is_set() and outcome is None)


def take(visit: Visit) -> Response:
    """Show the form anew for what was chosen; or, if its main button was pressed, run it."""
    workspace, refused = visit.workspace, {}
    choices, kind = posted_choices(workspace.choices, visit.texts)
    for keyword, field in fields_of(choices.question.command).items():
        if field.control == "file" and keyword in visit.files:
            try:
                name = visit.site.uploads.keep(workspace.folder, *visit.files[keyword])
                choices = replace(choices, attached={**choices.attached, keyword: name})
            except InputError as error:
                refused[keyword] = str(error)
    sight = workspace.look(choices, kind)
    sight.errors |= refused
    seen = sight.form.choices.columns == choices.columns and kind is choices.kind
    if "_run" in visit.texts and seen and not refused and (call := workspace.call(sight)):
        return to_result(visit, visit.site.start(workspace, sight.form, call))
    return _screen(visit, sight)


def to_result(visit: Visit, run: Run) -> Response:
    run.job.answered.wait(PATIENCE_SECONDS)
    return visit.site.redirect(f"/result/{run.key}")


def _screen(visit: Visit, sight: Sight, cancelled: bool = False) -> Response:
    form, errors = sight.form, dict(sight.errors)
    question, of_effects = form.choices.question, None
    if question.effects and not form.values.keys() & {"formula", "at"}:
        # The user wrote neither, so the choices for each column must settle it.
        of_effects = errors.pop("formula", None) or errors.pop("at", None)
    return visit.site.screen(
        "data.html",
        workspace=visit.workspace,
        sight=sight,
        form=form,
        kinds=KINDS.values(),
        errors=errors,
        effects=effects,
        error_of_effects=of_effects,
        error_of_data=errors.get(OF_DATA),
        error_of_run=errors.get(NOWHERE),
        warnings=[note for note in sight.notes if isinstance(note, Doubt)],
        remarks=[note for note in sight.notes if not isinstance(note, Doubt)],
        cancelled=cancelled,
        hint=partial(hint_of, fields=form.fields),
        worded=partial(with_labels, fields=form.fields, link="#field-{}".format),
    )


ROUTES = [route("GET", "/data/{workspace}", show), route("POST", "/data/{workspace}", take)]
