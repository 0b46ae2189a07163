"""A table and the mode keywords to lifetimes, causes, and a design and a law for each mode."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Ints, Mask
from sojourn.errors import InputError, NotEstimableError, suggest
from sojourn.laws.life import LIFE_LAWS
from sojourn.laws.record import Law
from sojourn.life.data import Extras, question_spans
from sojourn.life.model.variant import Variant, is_positive
from sojourn.life.modes.model.joint import RUNNING, UNKNOWN
from sojourn.life.result.outcome import BEST, EVERY, WHOLE
from sojourn.life.words import require_failures
from sojourn.limits import MODES
from sojourn.reading import Labels, Table, words
from sojourn.reading.arguments import choice, definitions
from sojourn.reading.cells import Text
from sojourn.reading.design import Design
from sojourn.reading.formula import parse_formula
from sojourn.reading.lifetimes import LifetimeColumns, Lifetimes, read_lifetimes
from sojourn.reading.lifetimes.sample import Sample, sample_rows
from sojourn.reading.lifetimes.unused import note_unused
from sojourn.report.document import Doubt
from sojourn.report.text import counted

UNKNOWN_WORDS = {"unknown", "?", "masked", "unk"} | words.MISSING
# Words within a label that may mark a suspension, and may be part of a mode's name.
SUSPENSION_HINTS = re.compile(
    r"0+|s|c|ok(?:ay)?|no|not|none|nff|good|pass(?:ed)?|intact|still|active|running|working|service"
    r"|operat(?:ing|ional)|removed|withdrawn|stopped|end(?:ed)?|runout|cens\w*|susp\w*|surviv\w*"
)


class ModeKeywords(NamedTuple):
    mode: str
    mode_formula: Any
    mode_dist: Any
    unknown_mode: Any


@dataclass(frozen=True)
class ModeData:
    lifetimes: Lifetimes
    cause: Ints  # a place in `names`, RUNNING or UNKNOWN
    names: tuple[str, ...]
    designs: Sequence[Design]
    dists: Sequence[str]
    unknown: str  # the label of an unknown mode
    variants: Sequence[Variant]

    def law(self, mode: int) -> Law:
        """The mode's law; the Weibull stands in for one that is still to be chosen."""
        dist = self.dists[mode]
        return self.variants[mode].law(dist if dist in LIFE_LAWS else "weibull")

    @property
    def positive(self) -> bool:
        return is_positive(self.dists[0])

    @cached_property
    def coupled(self) -> bool:
        """Whether some failure keeps the likelihood from factoring by mode."""
        lower, upper = self.lifetimes.lower, self.lifetimes.upper
        return bool(
            self.lifetimes.total((self.cause == UNKNOWN) | (self.cause >= 0) & (lower < upper))
        )

    @cached_property
    def stresses(self) -> Design:
        """Every mode's variables in one design, which has no terms."""
        columns = dict.fromkeys(name for each in self.designs for name in each.formula.columns)
        numbers = {name: v for each in self.designs for name, v in each.numbers.items()}
        factors = {name: v for each in self.designs for name, v in each.factors.items()}
        factors = {name: labels for name, labels in factors.items() if name not in numbers}
        formula = replace(parse_formula(None), columns=tuple(columns))
        return Design(formula, (), (), None, numbers, factors, ())

    def own(self, mode: int) -> Lifetimes:
        """With other failures as suspensions: in mid-interval, a first guess, if not timed."""
        lower, upper = self.lifetimes.lower, self.lifetimes.upper
        other = (self.cause != mode) & (self.cause != RUNNING)
        start = np.where(lower > -np.inf, lower, 0.0 if self.positive else upper)
        lower = np.where(other & (lower < upper), start / 2 + upper / 2, lower)
        return replace(self.lifetimes, lower=lower, upper=np.where(other, np.inf, upper))


def read_modes(
    table: Table,
    columns: LifetimeColumns,
    keywords: ModeKeywords,
    formula: str | None,
    dist: str,
    extras: Extras,
    variant: Variant,
) -> tuple[ModeData, Table]:
    common = parse_formula(formula, table.columns)
    formulas = {
        mode: parse_formula(text, table.columns)
        for mode, text in definitions(keywords.mode_formula, "--mode-formula", "MODE=TERMS")
    }
    dists = {
        mode: choice(law, [*LIFE_LAWS, BEST, EVERY], "--mode-dist")
        for mode, law in definitions(keywords.mode_dist, "--mode-dist", "MODE=LAW")
    }
    positive = is_positive(next(iter(dists.values()), dist))
    used = [name for each in (common, *formulas.values()) for name in each.columns]
    used += extras.needed(table)
    lifetimes, table = read_lifetimes(
        table,
        columns,
        also=used,
        positive=positive,
        failed_if_filled=marking_column(table, columns, keywords),
        look_at_unused=False,
    )
    lifetimes, cause, names, unknown = find_causes(table, columns, keywords, lifetimes)
    note_unused(table, columns, [*used, keywords.mode, *extras.others], lifetimes)
    laws = _for_each(dists, names, dist, "--mode-dist")
    for name, law in zip(names, laws, strict=True):
        if is_positive(law) != positive:
            raise InputError(
                f"The modes' laws must all be of log time or all of plain time (sev, normal, "
                f"logistic), but '{name}' has {law} beside {next(iter(dists.values()))}. "
                "Change --dist or --mode-dist."
            )
    chosen = _for_each(formulas, names, common, "--mode-formula")
    built = {each: extras.design(each, table, positive) for each in dict.fromkeys(chosen)}
    settled = [_own_fixed(variant, names, m).on(built[each]) for m, each in enumerate(chosen)]
    variants, designs = [own for own, _ in settled], [design for _, design in settled]
    lifetimes = extras.attached(table, lifetimes)
    if extras.id:
        from sojourn.reading.steps import Histories

        histories = Histories(table, extras.id, lifetimes)
        lifetimes, cause = histories.lifetimes(), cause[histories.last_rows]
        designs = [histories.design(each) for each in designs]
    data = ModeData(lifetimes, cause, names, designs, laws, unknown, variants)
    question_spans(table, lifetimes, data.stresses)
    if (extras.id or extras.weight) and data.coupled:
        raise InputError(
            f"With --mode, {'--id' if extras.id else '--weight'} needs every failure to be timed "
            "and of known mode. Leave out --mode to pool them."
        )
    if extras.weight and not set(laws) <= set(LIFE_LAWS):
        raise InputError("With --weight, AICc cannot rank laws. Name each with --mode-dist.")
    return data, table


def find_mode(label: object, names: tuple[str, ...], flag: str) -> int:
    place = Labels(np.empty(0, int), names).find(label)
    if place is None:
        raise InputError(
            f"{flag} names '{label}', by which no unit failed. {suggest(label, names)}"
        )
    return place


def marking_column(table: Table, columns: LifetimeColumns, keywords: ModeKeywords) -> str | None:
    """The mode column, unless a suspension in it is a word and so may have no upper end."""
    column = table.resolve(keywords.mode)
    if columns.time and column == table.resolve(columns.time):
        raise InputError(f"--mode and --time both name column '{column}'. Give each its own.")
    cells = table.cells(columns.time or "time") if table.has(columns.time or "time") else None
    marked = isinstance(cells, Text) and cells.plain is None
    if not (columns.upper or columns.end or marked):
        return column
    worded = any(map(_is_suspension, table.labels(column).levels))
    return None if worded else column


def _is_suspension(label: str) -> bool:
    """A single letter or a digit may well name a mode, so only whole words say so."""
    key = words.folded(label)
    return key in words.MISSING or (len(key) > 1 and words.says_survived(key))


def _own_fixed(variant: Variant, names: tuple[str, ...], mode: int) -> Variant:
    """With what is known of every mode, and what "MODE: NAME" says of this one."""
    common, own = {}, {}
    for written, value in variant.fixed.items():
        label, _, name = written.partition(":")
        place = Labels(np.empty(0, int), names).find(label) if name else None
        if place is None:
            common[written] = value
        elif place == mode:
            own[name.strip()] = value
    return replace(variant, fixed=common | own)


def _for_each(given: Mapping[str, Any], names: tuple[str, ...], usual: Any, flag: str) -> list[Any]:
    chosen = {find_mode(label, names, flag): value for label, value in given.items()}
    return [chosen.get(place, usual) for place in range(len(names))]


def find_causes(
    table: Table, columns: LifetimeColumns, keywords: ModeKeywords, lifetimes: Lifetimes
) -> tuple[Lifetimes, Ints, tuple[str, ...], str]:
    column = table.resolve(keywords.mode)
    labels = table.labels(column)
    unknown = _unknown_code(keywords.unknown_mode, labels, column)
    if not columns.status:
        if unknown == -1:
            raise InputError(
                "--unknown-mode '' needs --event COL to tell these failures from suspensions."
            )
        running = _suspensions(table, column, labels, unknown)
        lifetimes = _suspend(table, column, columns.upper or columns.end, running, lifetimes)
    failed = lifetimes.failed
    if lifetimes.count is not None:
        failed = failed & (lifetimes.count > 0)
    require_failures(lifetimes)
    if unknown != -1 and (blank := failed & (labels.codes < 0)).any():
        advice = "Fill it in, or give --unknown-mode '' to take these as of unknown mode."
        table.refuse(blank, column, f"is missing, but the unit failed. {advice}")
    codes = [code for code in np.unique(labels.codes[failed]).tolist() if code != unknown]
    MODES.check(len(codes), f"Column '{column}'", "Group the rarer ones.")
    if not codes:
        raise NotEstimableError(
            f"No failure in column '{column}' has a known mode, so the modes cannot be told "
            "apart. Leave out --mode to fit one law to them all."
        )
    places = np.full(len(labels.levels) + 1, UNKNOWN)
    places[codes] = np.arange(len(codes))
    names = tuple(labels.levels[code] for code in codes)
    _check_names(table, column, names)
    if not columns.status:
        _question_modes(table, column, names, places[labels.codes], lifetimes)
    if named := lifetimes.total(~lifetimes.failed & (places[labels.codes] >= 0)):
        table.note(
            f"Column '{column}' gives a mode for {counted(named, 'unit')} that did not fail; "
            "each counts as a suspension."
        )
    label = "unknown" if unknown in (None, -1) else labels.levels[unknown or 0]
    return lifetimes, np.where(lifetimes.failed, places[labels.codes], RUNNING), names, label


def _suspensions(table: Table, column: str, labels: Labels, unknown: int | None) -> Mask:
    """The rows whose mode is empty, or a word for a suspension."""
    running = labels.codes < 0
    for code, level in enumerate(labels.levels):
        if _is_suspension(level) and code != unknown:
            running |= labels.codes == code
            taken = f"In column '{column}', '{level}' is taken as a"
            table.notes[:] = [note for note in table.notes if not note.startswith(f"{taken} label")]
            table.note(f"{taken} suspension.")
    return running


def _suspend(
    table: Table, column: str, end: str | None, running: Mask, lifetimes: Lifetimes
) -> Lifetimes:
    spanned = running & lifetimes.failed & (lifetimes.lower < lifetimes.upper)
    table.refuse_any(spanned, column, "marks a suspension, but the row has an upper end.")
    survived = table.empty(end) if end else ~lifetimes.failed
    sign = f"'{end}' is empty" if end else "the time is a survivor's"
    table.refuse_any(~running & survived, column, f"marks a failure, but {sign}. Correct either.")
    return replace(lifetimes, upper=np.where(running, np.inf, lifetimes.upper))


def _unknown_code(label: object, labels: Labels, column: str) -> int | None:
    if label is None:
        return None
    code = labels.find(label) if str(label).strip() else -1
    if code is None:
        known = suggest(label, labels.levels)
        raise InputError(f"--unknown-mode '{label}' does not occur in column '{column}'. {known}")
    return code


def _check_names(table: Table, column: str, names: tuple[str, ...]) -> None:
    for name in names:
        if words.folded(name) == WHOLE:
            raise InputError(
                f"Column '{column}' has a mode '{name}', which is the results' name for the whole "
                "system. Rename it."
            )
        if words.folded(name) in UNKNOWN_WORDS:
            advice = "Give --unknown-mode if it marks failures of unknown mode."
            table.note(Doubt(f"'{name}' is taken as a mode of failure. {advice}"))


def _question_modes(
    table: Table, column: str, names: tuple[str, ...], modes: Ints, lifetimes: Lifetimes
) -> None:
    """Doubt a mode that may be the survivors: by its name, or as that of the longest lives."""
    all_fail = bool(lifetimes.failed.all())
    sample = Sample(lifetimes, sample_rows(len(modes)))
    last = {modes[sample.rows[at]] for at in sample.longest} if all_fail and names[1:] else set()
    for place, name in enumerate(names):
        if last == {place} or _hints_at_suspension(name, names, all_fail):
            others = ",".join(each for each in names if each != name)
            flags = f"add --event '{column}' and --failed-value '{others}'"
            cure = "empty those cells" if table.empty(column).any() or not others else flags
            doubt = f"'{name}' is taken as a mode of failure. If it marks a suspension, {cure}."
            table.note(Doubt(doubt))


def _hints_at_suspension(name: str, names: tuple[str, ...], all_fail: bool) -> bool:
    parts = words.tokens(name)
    if words.folded(name) == "c" and "b" in map(words.folded, names):
        return False  # the third of A, B and C
    if len(parts) > 1:  # "mode 0" and "type c" are modes
        hints = [part for part in parts if len(part) > 1 and SUSPENSION_HINTS.fullmatch(part)]
        return all_fail and bool(hints)
    return bool(SUSPENSION_HINTS.fullmatch(parts[0])) if parts else name != "?"
