"""The screen on which a depreciation analyst chooses each account's curve."""

from dataclasses import replace
from functools import partial

from starlette.responses import Response

from sojourn.errors import SojournError
from sojourn.web.curves import Account, Trial
from sojourn.web.forms.fields import FieldError
from sojourn.web.forms.messages import with_labels
from sojourn.web.screens.data import to_result
from sojourn.web.serving.site import TERMS_FILE, found
from sojourn.web.serving.visit import Visit, download, route


def _account(visit: Visit) -> Account:
    accounts = {str(place): each for place, each in enumerate(visit.run.bench.accounts)}
    return found(accounts, visit.given["place"])


def show(visit: Visit, errors: dict[str, str] | None = None) -> Response:
    run, account, errors = visit.run, _account(visit), errors or {}
    try:
        trial = run.bench.trial(account)
    except SojournError as error:
        trial = Trial(account.terms.curve, None, [], [run.workspace.without_folder(str(error))])
    form = visit.site.url(f"/data/{run.workspace.key}", run=run.key)
    typed = {name: texts[0] for name, texts in visit.texts.items()}
    return visit.site.screen(
        "curves.html",
        run=run,
        workspace=run.workspace,
        bench=run.bench,
        place=int(visit.given["place"]),
        account=account,
        values=account.values | typed,
        trial=trial,
        errors=errors,
        worded=partial(with_labels, fields=run.form.fields, link=f"{form}#field-{{}}".format),
    )


def change(visit: Visit) -> Response:
    """Take the account's terms, and then do what the button says, if one was pressed."""
    run, account = visit.run, _account(visit)
    try:
        run.bench.change(account, {name: texts[0] for name, texts in visit.texts.items()})
    except FieldError as error:
        return show(visit, {error.keyword: str(error)})
    if "_save" in visit.texts:
        return terms(visit)
    if "_study" in visit.texts:
        return _study_again(visit)
    if visit.text("_go").isdecimal():
        return visit.site.redirect(f"/result/{run.key}/curves/{int(visit.text('_go'))}")
    return show(visit)


def _study_again(visit: Visit) -> Response:
    run, site = visit.run, visit.site
    choices = run.workspace.choices = site.with_terms(run)
    keywords = {**run.job.call.keywords, "terms": choices.attached["terms"]}
    call = replace(run.job.call, keywords=keywords)
    return to_result(visit, site.start(run.workspace, replace(run.form, choices=choices), call))


def terms(visit: Visit) -> Response:
    return download(TERMS_FILE, visit.run.bench.terms_file())


ROUTES = [
    route("GET", "/result/{run}/terms", terms),
    route("GET", "/result/{run}/curves/{place}", show),
    route("POST", "/result/{run}/curves/{place}", change),
]
