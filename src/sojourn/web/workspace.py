"""A file that the user has opened, and what its form shows for the choices made so far."""

import os
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from sojourn.errors import SojournError
from sojourn.reading import Table, read_table
from sojourn.reading.cells import is_value
from sojourn.report.document import Doubt
from sojourn.web.forms.effects import EFFECT, SETTING
from sojourn.web.forms.fields import FieldError, fields_of
from sojourn.web.forms.form import (
    CODE,
    READING,
    Choices,
    Form,
    data_keywords,
    question_keywords,
    usual_values,
)
from sojourn.web.forms.messages import NOWHERE, OF_DATA, place_of
from sojourn.web.forms.questions import KINDS, Kind, Values
from sojourn.web.guess import likely_columns, likely_kind
from sojourn.web.preview import (
    Excerpt,
    Tally,
    codes_of,
    covariates_of,
    excerpt_of,
    marks_of,
    tally_of,
)
from sojourn.web.work.call import PageCall

NO_HEADINGS = (
    "The heading '{}' looks like a value. If the file has no row of headings, add one: its first "
    "row is not being counted."
)
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

_one_reader = threading.Lock()  # a table gathers notes as it is read


@dataclass
class Sight:
    """All that the form's screen shows."""

    form: Form
    excerpt: Excerpt | None = None  # None if the file cannot be read
    tally: Tally | None = None
    notes: list[str] = field(default_factory=list)
    errors: dict[str, str] = field(default_factory=dict)  # by the field that settles each
    incomplete: bool = False  # it is of no use to run the command

    def add_error(self, message: str, elsewhere: str = NOWHERE) -> None:
        if message not in self.errors.values():
            place = place_of(message, self.form.fields, self.form.values)
            self.errors[place or elsewhere] = message


class Workspace:
    def __init__(self, folder: Path, file: str) -> None:
        self.key, self.folder, self.file = folder.name, folder, file
        self.choices = Choices()  # the latest
        self._sheets = _sheet_names(folder / file)

    def look(self, choices: Choices, kind: Kind | None = None) -> Sight:
        """Guess afresh if the columns are not those of the choices, or the kind is another."""
        with _one_reader:
            sight = self._look(choices, kind)
        self.choices = sight.form.choices
        return sight

    def call(self, sight: Sight) -> PageCall | None:
        """None if the form has an error, which the sight then shows."""
        if sight.incomplete:
            return None
        try:
            keywords = sight.form.call_keywords()
        except FieldError as error:
            sight.errors[error.keyword] = str(error)
            return None
        return PageCall(sight.form.choices.question.command, self.folder, self.file, keywords)

    def without_folder(self, message: str) -> str:
        return message.replace(f"{self.folder}{os.sep}", "")

    def _look(self, choices: Choices, kind: Kind | None) -> Sight:
        sight = Sight(Form(choices, sheets=self._sheets), incomplete=True)
        try:
            table = self._table(sight.form)
            choices = _guessed(choices, table, kind)
            sight.excerpt = excerpt_of(table)
            sight.form = Form(
                choices,
                covariates=covariates_of(table),
                sheets=self._sheets,
                marks=marks_of(table, choices.data),
                codes=codes_of(table, choices.data),
            )
            table = self._table(sight.form)  # without the notes that guessing left
            sight.notes = table.notes
            given = sight.form.keywords_of_data()
            sight.tally, sight.incomplete = tally_of(table, choices.kind, given), False
        except FieldError as error:
            sight.errors[error.keyword] = str(error)
        except SojournError as error:
            sight.add_error(self.without_folder(str(error)), OF_DATA)
            # An option of the question may yet make sense of the rows.
            sight.incomplete = sight.excerpt is None
        sight.notes = [type(note)(self.without_folder(note)) for note in sight.notes]
        if numbered := list(filter(is_value, sight.form.roles)):
            sight.notes.append(Doubt(NO_HEADINGS.format(numbered[0])))
        tally = sight.tally or Tally("")
        if choices.question.name not in choices.asked:
            choices = choices.asking(usual_values(choices.question, tally.timed))
        sight.form = replace(sight.form, choices=choices, states=tally.states)
        return sight

    def _table(self, form: Form) -> Table:
        options = tuple(
            (keyword, tuple(value) if isinstance(value, list) else value)
            for keyword, value in form.keywords_of(READING).items()
        )
        table, notes = _read(self.folder / self.file, options)
        table.notes[:] = notes
        return table


@lru_cache(maxsize=1)
def _read(path: Path, options: tuple[tuple[str, object], ...]) -> tuple[Table, list[str]]:
    given: Any = dict(options)
    table = read_table(path, given)
    return table, list(table.notes)


def _sheet_names(path: Path) -> list[str]:
    if path.suffix.lower() in _WORKBOOKS:
        with suppress(CalamineError, OSError), CalamineWorkbook.from_path(path) as book:
            sheets = book.sheets_metadata
            return [each.name for each in sheets if each.typ == SheetTypeEnum.WorkSheet]
    return []


def _guessed(choices: Choices, table: Table, kind: Kind | None) -> Choices:
    if tuple(table.columns) != choices.columns:
        kind = likely_kind(table)
    elif kind is None or kind is choices.kind:
        return choices
    data = likely_columns(table, kind)
    return Choices(
        kind,
        kind.questions[0],
        choices.reading,
        {keyword: values for keyword, values in data.items() if values},
        columns=tuple(table.columns),
        guessed=tuple(data),
    )


def posted_choices(before: Choices, posted: Mapping[str, list[str]]) -> tuple[Choices, Kind]:
    """The choices in a form, and the kind that it asks for, which may be another.

    No text is ever taken for the name of a file.
    """

    def one(name: str) -> str:
        return posted.get(name, [""])[0]

    def those(names: list[str]) -> Values:
        texts = {name: [text.strip() for text in posted.get(name, [])] for name in names}
        return {name: list(filter(None, each)) for name, each in texts.items() if any(each)}

    kind = KINDS.get(one("_shown_kind"), before.kind)
    choices = replace(before, kind=kind, reading=those(list(READING)))
    if "_shown_question" not in posted:  # the file could not be read, so the form had no more
        return choices, kind
    shown = kind.question(one("_shown_question"))
    fields = fields_of(shown.command)
    names = [each for each in question_keywords(kind, shown) if fields[each].control != "file"]
    names += [name for name in posted if name.startswith((EFFECT, SETTING))]
    choices = replace(
        choices,
        question=kind.question(one("_question")),
        data=those([*data_keywords(kind), *(name for name in posted if name.startswith(CODE))]),
        asked={**before.asked, shown.name: those(names)},
        attached={key: name for key, name in before.attached.items() if key != one("_remove")},
        guessed=before.guessed if kind is before.kind else (),
    )
    return choices, KINDS.get(one("_kind"), kind)
