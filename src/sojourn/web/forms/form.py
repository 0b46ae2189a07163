"""The one form of a file: how it is read, its columns, and a question about it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from sojourn.keywords.common import READING_FLAGS
from sojourn.keywords.flags import Flag
from sojourn.plant.data.entries import TYPES
from sojourn.web.forms.effects import Covariate, formula_of, settings_of
from sojourn.web.forms.fields import AUTOMATIC, Field, FieldError, fields_of
from sojourn.web.forms.messages import OF_DATA
from sojourn.web.forms.questions import CHART, LIFETIMES, Kind, Question, Values
from sojourn.web.work.call import Keywords

READING = tuple(flag.keyword for flag in READING_FLAGS)
CODE = "code:"  # before one of a ledger's codes, in the name of its field


@dataclass(frozen=True)
class Choices:
    """What the user has chosen. A result keeps its own, so that one can go back to them."""

    kind: Kind = LIFETIMES
    question: Question = LIFETIMES.questions[0]
    reading: Values = field(default_factory=dict)
    data: Values = field(default_factory=dict)
    asked: Mapping[str, Values] = field(default_factory=dict)  # by question
    attached: Mapping[str, str] = field(default_factory=dict)  # names of uploads, by keyword
    columns: tuple[str, ...] = ()  # of the table for which the rest was chosen
    guessed: tuple[str, ...] = ()  # these keywords stay in sight

    def asking(self, values: Values) -> "Choices":
        return replace(self, asked={**self.asked, self.question.name: values})


def data_keywords(kind: Kind) -> list[str]:
    return [*kind.leading, *kind.further]


def question_keywords(kind: Kind, question: Question) -> list[str]:
    elsewhere = {*READING, *data_keywords(kind), *CHART.implied}
    if kind in (LIFETIMES, CHART):
        elsewhere.update(data_keywords(LIFETIMES), data_keywords(CHART))
    return [keyword for keyword in fields_of(question.command) if keyword not in elsewhere]


def usual_values(question: Question, timed: bool) -> Values:
    """`timed` says that the rows of a history seem to be its moves."""
    fields, values = fields_of(question.command), dict(question.usual)
    if "interval" in fields and AUTOMATIC in dict(fields["interval"].choices):
        values["interval"] = [AUTOMATIC]
    if timed and "exact" in fields:
        values["exact"] = ["all"]
    return values


def _code_field(code: str) -> Field:
    flag = Flag(CODE + code, "TYPE", "")
    return Field(flag, "", f"Code {code} means", "", "select", empty="Choose").among(TYPES)


@dataclass(frozen=True)
class Form:
    choices: Choices
    states: Sequence[str] = ()
    covariates: Sequence[Covariate] = ()
    sheets: Sequence[str] = ()
    marks: Sequence[str] = ()  # one of which means a failure
    codes: Sequence[str] = ()  # a ledger's own, for its types of entry

    @cached_property
    def fields(self) -> dict[str, Field]:
        kind, question = self.choices.kind, self.choices.question
        of_data, of_question = fields_of(kind.command), fields_of(question.command)
        found = {keyword: of_data[keyword] for keyword in (*data_keywords(kind), *READING)}
        found |= {keyword: of_question[keyword] for keyword in question_keywords(kind, question)}
        columns = [*dict.fromkeys(filter(None, self.choices.columns)), *kind.made_columns]
        found = {keyword: each.for_data(columns, self.states) for keyword, each in found.items()}
        for keyword, words in {**kind.leading, **kind.further, **question.leading}.items():
            found[keyword] = found[keyword].worded(words)
        if self.sheets:
            found["sheet"] = replace(found["sheet"].among(self.sheets), hint="")
        if self.marks and "failed_value" in found:
            found["failed_value"] = found["failed_value"].among(self.marks)
        return found | {CODE + code: _code_field(code) for code in self.codes}

    @cached_property
    def values(self) -> Values:
        choices = self.choices
        files = {
            keyword: [name] for keyword, name in choices.attached.items() if keyword in self.fields
        }
        asked = choices.asked.get(choices.question.name, {})
        return {**choices.data, **choices.reading, **asked, **files}

    @property
    def leading_data(self) -> list[Field]:
        """The usual roles and those that were guessed; with dates, an age is not among them."""
        kind, guessed = self.choices.kind, self.choices.guessed
        usual = [each for each in kind.leading if each != "time" or "start" not in guessed]
        dated = ["study_end", "unit"] if "start" in guessed else []
        first = ["start", "end"] if dated else []
        sheet = ["sheet"] if len(self.sheets) > 1 else []
        return self._those([*sheet, *first, *usual, *guessed, *dated, *self._code_keywords])

    @property
    def further_data(self) -> list[Field]:
        return self._others(data_keywords(self.choices.kind))

    @property
    def reading(self) -> list[Field]:
        return self._others(READING)

    @property
    def all_reading(self) -> list[Field]:
        return self._those(["sheet", *READING] if self.sheets else READING)

    @property
    def leading_question(self) -> list[Field]:
        return self._those(self.choices.question.leading)

    @property
    def further_question(self) -> dict[str, list[Field]]:
        """Under the headings of the command's help."""
        groups = dict[str, list[Field]]()
        for each in self._those(question_keywords(self.choices.kind, self.choices.question)):
            if each.keyword not in self.choices.question.leading:
                groups.setdefault(each.group, []).append(each)
        return groups

    @property
    def free_covariates(self) -> list[Covariate]:
        taken = set(self.roles)
        return [each for each in self.covariates if each.name not in taken]

    @property
    def roles(self) -> dict[str, str]:
        """The label of the field that names each column of the data."""
        fields = self._those(data_keywords(self.choices.kind))
        chosen = [each for each in fields if each.names_column and each.keyword in self.values]
        return {self.values[each.keyword][0]: each.label for each in chosen}

    def keywords_of(self, keywords: Iterable[str]) -> dict[str, bool | str | list[str]]:
        return {
            keyword: self.fields[keyword].value(self.values[keyword])
            for keyword in keywords
            if keyword in self.values
        }

    def keywords_of_data(self) -> dict[str, bool | str | list[str]]:
        given = self.keywords_of(data_keywords(self.choices.kind))
        chosen = {code: self.values.get(CODE + code) for code in self.codes}
        if not all(chosen.values()) and "type_codes" not in given:
            raise FieldError(OF_DATA, "Say what each of the ledger's codes means.")
        if pairs := ",".join(f"{code}={kinds[0]}" for code, kinds in chosen.items() if kinds):
            given["type_codes"] = [pairs, *self.values.get("type_codes", [])]
        return given

    def call_keywords(self) -> Keywords:
        kind, question = self.choices.kind, self.choices.question
        given = dict.fromkeys(kind.implied, True) | self.keywords_of_data()
        given |= self.keywords_of([*READING, *question_keywords(kind, question)])
        if strangers := [each for each in given if each not in fields_of(question.command)]:
            raise FieldError(strangers[0], "The question that you chose cannot use this. Clear it.")
        if question.effects:
            columns = self.free_covariates
            if formula := formula_of(columns, self.values):
                given["formula"] = " + ".join([formula, *self.values.get("formula", [])])
            if settings := settings_of(columns, self.values, complete=kind is LIFETIMES):
                given["at"] = [*settings, *self.values.get("at", [])]
        if absent := [keyword for keyword in question.needed if keyword not in given]:
            raise FieldError(absent[0], question.needed[absent[0]])
        defaults = {keyword: each.usual for keyword, each in fields_of(question.command).items()}
        return {keyword: value for keyword, value in given.items() if value != defaults[keyword]}

    @property
    def _code_keywords(self) -> list[str]:
        return [CODE + code for code in self.codes]

    def _those(self, keywords: Iterable[str]) -> list[Field]:
        return [self.fields[keyword] for keyword in dict.fromkeys(keywords)]

    def _others(self, keywords: Iterable[str]) -> list[Field]:
        leading = self.leading_data
        return [each for each in self._those(keywords) if each not in leading]
