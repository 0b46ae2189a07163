"""Fields from declarations, guesses, and the call that a filled form makes."""

import re
import shlex
from base64 import b64encode
from contextvars import copy_context
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sojourn.keywords.catalogue import declaration
from sojourn.report.page import BLANK_PLOT
from sojourn.web.forms.fields import FieldError, fields_of
from sojourn.web.forms.form import Choices, Form
from sojourn.web.forms.messages import place_of, with_labels
from sojourn.web.forms.questions import CHART, CURVES, EXAMPLES, KINDS, STATES, STRESS
from sojourn.web.work.call import PageCall
from sojourn.web.work.jobs import LOST, Runner
from sojourn.web.work.worker import Answer, _outcome
from sojourn.web.workspace import Workspace

FIELDS = Form(Choices()).fields
PAIRS = [(kind, question) for kind in KINDS.values() for question in kind.questions]


def opened(folder, text):
    (folder / "data.csv").write_text(text)
    workspace = Workspace(folder, "data.csv")
    return workspace, workspace.look(workspace.choices)


def called(workspace, question, values, **data):
    """The keywords of the call, or else the errors."""
    choices = replace(workspace.choices, question=question, data=workspace.choices.data | data)
    sight = workspace.look(choices.asking(values))
    call = workspace.call(sight)
    return call.keywords if call else sight.errors


@pytest.mark.parametrize(("kind", "question"), [pair for pair in PAIRS if pair[0] is not CHART])
def test_every_declared_flag_has_one_field(kind, question):
    form = Form(Choices(kind, question))
    shown = [*form.leading_data, *form.further_data, *form.reading, *form.leading_question]
    shown += [field for group in form.further_question.values() for field in group]
    keywords = [field.keyword for field in shown]
    declared = {flag.keyword for flag in declaration(question.command).flags}
    assert declared - set(keywords) <= {"json", "out", "report", "plot", "nevada", "month_age"}
    assert len(keywords) == len(set(keywords))


def test_controls_follow_the_types():
    fit, study = fields_of("fit"), fields_of("plant study")
    controls = [fit[name].control for name in ("threshold", "dist", "check_interval", "formula")]
    assert controls == ["switch", "select", "ticks", "text"]
    files = {name for name, field in study.items() if field.control == "file"}
    assert files == {"terms", "salvage", "curves"}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda each: each.file)
def test_an_example_is_guessed_to_suit_its_question(example, examples):
    workspace = Workspace(examples, example.file)
    sight = workspace.look(workspace.choices)
    assert example.question in sight.form.choices.kind.questions
    assert sight.tally and not sight.errors
    asked = workspace.look(replace(workspace.choices, question=example.question))
    assert example.question.name == "study" or asked.form.values["interval"] == ["auto"]


@pytest.mark.parametrize(
    ("text", "tally"),
    [
        (
            "Number in State,State F or S,State End Time,Subset ID\n"
            "1,F,120,A\n1,F,340,A\n3,S,400,A\n2,F,500,B\n",
            "4 failures and 3 survivors, of 7 units",
        ),
        ("lower,upper,count\n0,10,4\n10,20,2\n20,,9\n", "6 failures and 9 survivors, of 15 units"),
        ("from,to,n\na,a,7\na,b,2\nb,b,5\nb,a,1\n", "15 subjects and 3 changes of state"),
        ("id,from,to,entry,exit\n1,a,b,0,4\n1,b,c,4,6\n2,a,c,0,3\n", "2 subjects and 3 changes"),
        (
            "Patient,Visit date,Stage\nA,2020-01-05,1\nA,2020-06-20,2\nB,2020-02-13,1\n"
            "B,2021-01-30,3\n",
            "2 subjects and 2 changes",
        ),
    ],
)
def test_the_kind_and_the_columns_are_guessed(text, tally, tmp_path):
    assert opened(tmp_path, text)[1].tally.text.startswith(tally)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("month,shipped,Jul,Aug,Sep\nJun,1OO,3,3,5\nJul,140,,2,4\n", "chart"),
        ("id,months,state\n1,0,new\n1,1OO,worn\n2,0,new\n2,5,broken\n", "histories"),
    ],
)
def test_a_faulty_cell_is_named_and_does_not_change_the_kind(text, kind, tmp_path):
    sight = opened(tmp_path, text)[1]
    assert sight.form.choices.kind.name == kind and "'1OO'" in str(sight.errors)


def test_a_first_row_of_values_is_doubted(tmp_path):
    notes = opened(tmp_path, "34,F\n51,S\n78,F\n90,F\n")[1].notes
    assert "'34' looks like a value" in notes[0] and "'34' looks like a value" in notes[-1]


def test_a_ledgers_codes_each_get_a_field(tmp_path):
    rows = "2000,2000,9,100\n2000,2003,0,-10\n2000,2004,sale,-5\n"
    workspace, sight = opened(tmp_path, "Install Year,Activity Year,Code,Amount\n" + rows)
    assert list(sight.form.codes) == ["0", "9"] and sight.incomplete
    codes = {"code:0": ["retirement"], "code:9": ["addition"]}
    keywords = called(workspace, workspace.choices.question, {}, **codes)
    assert keywords["type_codes"] == ["0=retirement,9=addition"]


def test_choices_for_columns_make_a_formula(tmp_path):
    rows = "150,x,900,1\n150,y,700,0\n170,x,400,1\n190,y,100,1\n"
    workspace, _ = opened(tmp_path, "Oven K,maker,hours,failed\n" + rows)
    values = {"effect:Oven K": ["kelvin"], "effect:maker": ["groups"], "quantile": ["10%"]}
    assert "'Oven K'" in called(workspace, STRESS, values)["formula"]
    keywords = called(workspace, STRESS, values | {"at:Oven K": ["130"]})
    assert keywords["formula"] == "arrhenius(`Oven K`, kelvin) + maker"
    assert keywords["at"] == ["Oven K=130,maker=x", "Oven K=130,maker=y"]
    assert list(called(workspace, CURVES, {}, id=["maker"])) == ["id"]


def test_rates_are_given_for_each_group_at_typical_values(examples):
    workspace = Workspace(examples, "liver_visits.csv")
    assert "exact" not in workspace.look(workspace.choices).form.values
    keywords = called(workspace, STATES, {"effect:age": ["line"], "effect:arm": ["groups"]})
    assert (keywords["formula"], keywords["at"]) == ("age + arm", ["arm=control", "arm=drug"])


def test_numbers_are_not_misread():
    assert FIELDS["quantile"].value(["10%", "0.1 %", "0.5"]) == ["0.1", "0.001", "0.5"]
    assert FIELDS["replacement"].value(["100,900"]) == "100,900"
    for keyword, text in [("survival", "5,000"), ("quantile", "0,1"), ("level", "95")]:
        with pytest.raises(FieldError):
            FIELDS[keyword].value([text])


@given(st.lists(st.text(), min_size=2))
def test_a_shell_gets_back_the_words_of_the_command(texts):
    call = PageCall("plant study", None, "a b.csv", {"year": texts[0], "only": texts[1:]})
    words = shlex.split(" ".join(call.quoted))
    assert words[:4] == ["sojourn", "plant", "study", "a b.csv"] and words[5::2] == texts


@pytest.mark.parametrize(
    ("message", "place"),
    [
        ("--quantile must be below 1, not 2.", "quantile"),
        ("--failed-value needs the column that holds it: give --event COL.", "event"),
        ("a.csv, row 3, column 'hours': '--seed' is not a number.", "time"),
        ("Nothing failed.", ""),
    ],
)
def test_the_place_of_an_error(message, place):
    assert place_of(message, FIELDS, {"time": ["hours"]}) == place


def test_flags_become_links_and_the_rest_stays_text():
    shown = with_labels("'<b> --seed': give --event COL.", FIELDS, "#{}".format)
    anchor = '<a class="field-link" href="#event">“Marks failures”</a>'
    assert shown == f"&#39;&lt;b&gt; --seed&#39;: set {anchor}."


def test_jobs_wait_their_turn_and_outlive_a_lost_worker(examples, tmp_path):
    call = PageCall("km", examples, "fans.csv", {"time": "hours", "event": "failed"})
    runner = Runner(tmp_path)
    try:
        lost, dropped, last = (runner.submit(call) for _ in range(3))
        runner.cancel(dropped)
        runner._process.kill()
        assert last.ended.wait(120)
    finally:
        runner.close()
    assert (lost.outcome, dropped.outcome) == (LOST, None)
    assert isinstance(last.outcome, Answer) and "12 failures" in last.outcome.document.finding


def test_the_finding_goes_ahead_of_the_plots(examples):
    call, sent = PageCall("km", examples, "fans.csv", {"time": "hours", "event": "failed"}), []
    final = copy_context().run(_outcome, call, sent.append)
    (early,), blank = sent, b64encode(BLANK_PLOT).decode()
    assert (early.drawn, final.drawn) == (False, True)
    assert early.report.count(blank) == final.report.count("<img") > 0 and blank not in final.report
    assert re.sub("<img.*", "", early.report) == re.sub("<img.*", "", final.report)
