"""The kinds of data, the questions that each can answer, and the examples.

Only the wording and the leading fields are chosen here. Every other flag that a command declares
appears under the further options by itself.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

Values = dict[str, list[str]]  # what stands in a form's fields, by keyword
ON = "on"  # a switch


class Words(NamedTuple):
    label: str
    hint: str | None = None  # None for the flag's own help
    empty: str = ""  # what an empty field means


@dataclass(frozen=True)
class Question:
    name: str
    command: str
    asked: str
    gives: str
    leading: Mapping[str, Words]
    usual: Values = field(default_factory=dict)
    needed: Mapping[str, str] = field(default_factory=dict)  # with the error if it is left empty
    effects: bool = False  # whether the user picks columns that act on the life or the rates


@dataclass(frozen=True)
class Kind:
    name: str
    title: str
    command: str  # whose declaration has the fields of the data
    leading: Mapping[str, Words]
    further: Mapping[str, Words]
    questions: tuple[Question, ...]
    implied: Values = field(default_factory=dict)
    made_columns: tuple[str, ...] = ()  # that reading adds to the file's own

    def question(self, name: str) -> Question:
        return next((each for each in self.questions if each.name == name), self.questions[0])


_LAW = Words("Distribution", "Choose best to let the data decide.")
_LEVEL = Words("Confidence level", "", "95%")
_B_LIFE = Words("B life", "The age by which this share has failed: 10% gives the B10 life.")
_RELIABILITY = Words("Reliability at age", "The chance of surviving past this age.")
_GROUPS = Words("Compare the groups of", "")
_OF_LIFE = {"quantile": _B_LIFE, "survival": _RELIABILITY, "dist": _LAW, "level": _LEVEL}

LIFE = Question(
    "life",
    "fit",
    "How long do they last?",
    "A Weibull or other distribution, with B lives and reliability.",
    _OF_LIFE,
    {"quantile": ["10%"]},
)
STRESS = Question(
    "stress",
    "fit",
    "How does life depend on stress or design?",
    "An accelerated test or a regression, with the life at the conditions of use.",
    _OF_LIFE,
    {"quantile": ["10%"]},
    needed={"formula": "Choose a column on which life depends."},
    effects=True,
)
FORECAST = Question(
    "forecast",
    "fit",
    "How many more will fail?",
    "A forecast of failures or warranty returns among the units still running.",
    {
        "forecast": Words("Look ahead by", "In the unit of the ages, unless you give a usage."),
        "usage": Words("Usage", "The age gained in one period, such as hours a month.", "1"),
        "warranty": Words("Warranty ends at age", "Later failures are not counted."),
        "cost": Words("Cost of each failure", ""),
        "dist": _LAW,
        "level": _LEVEL,
    },
    needed={"forecast": "Say how far to look ahead."},
)
CURVES = Question(
    "km",
    "km",
    "What share survives, and do groups differ?",
    "Kaplan-Meier curves, which assume no distribution, and the log-rank test.",
    {"by": _GROUPS, "survival": _RELIABILITY, "quantile": _B_LIFE, "level": _LEVEL},
)
STATES = Question(
    "states",
    "states",
    "How fast do they move between states?",
    "A multi-state model: rates, lengths of stay and the chance of each state.",
    {
        "exact": Words(
            "Entries whose time is exact",
            "Tick all if every move was recorded as it happened. For visits, tick only a state "
            "such as death.",
        ),
        "horizon": Words("Chance of each state at time", ""),
        "state_set": Words(
            "Label for any of several states", "Write it like alive=mild,severe.", "None"
        ),
    },
    effects=True,
)
PASSAGE = Question(
    "passage",
    "passage",
    "How long until they first reach a state?",
    "The first passage time. Every move must have been recorded as it happened.",
    {
        "start": Words("From state", "", "Where every subject starts"),
        "by": _GROUPS,
        "to": Words("To any of", "With none ticked, it is the state that is never left."),
        "times": Words("At times", "", "Four round ones"),
    },
)
STUDY = Question(
    "study",
    "plant study",
    "What are the service lives and the depreciation rates?",
    "A study of every account. You can then choose each curve, and slide its life over the data.",
    {
        "terms": Words("Terms file", "Without one, the study is drafted on the best fits."),
        "salvage": Words("Salvage history", "By account and year: retirements, removal, salvage."),
        "as_of": Words("As of the end of", "", "The ledger's last year"),
        "procedure": Words("Procedure", ""),
    },
)

_DATES = Words("Unit for dates", "Such as days, months or years.", "days")
LIFETIMES = Kind(
    "lifetimes",
    "Lifetimes: failures and survivors",
    "fit",
    {
        "time": Words("Age", "At failure, or when last seen."),
        "event": Words("Marks failures", "Tells them from survivors."),
        "count": Words("Number of units", "If a row stands for several."),
    },
    {
        "failed_value": Words("Value that means failed", "Needed for a coding such as 1 and 2."),
        "censored": Words("Marks survivors", "In place of a column that marks failures."),
        "mode": Words("Failure mode", "Empty for a unit that is still running."),
        "unknown_mode": Words("Label of an unknown mode", ""),
        "upper": Words("End of interval", "The unit failed between its age and this one."),
        "entry": Words("Age at entry"),
        "start": Words("Start date", "Of entering service, in place of an age."),
        "end": Words("End date"),
        "study_end": Words("Survivors last seen on", "A date, such as 2024-06-30, or a column."),
        "unit": _DATES,
        "id": Words("Unit under step stress"),
    },
    (LIFE, STRESS, FORECAST, CURVES),
)
CHART = Kind(
    "chart",
    "A warranty (Nevada) chart: shipments by returns",
    "fit",
    {},
    {"month_age": Words("Age of a return")},
    (FORECAST, LIFE),
    {"nevada": [ON]},
    ("shipment",),
)
HISTORIES = Kind(
    "histories",
    "Histories: subjects that move between states",
    "states",
    {"id": Words("Subject", ""), "time": Words("Time or date", ""), "state": Words("State", "")},
    {
        "unit": _DATES,
        "origin": Words("State before"),
        "entry": Words("Start of span"),
        "count": Words("Number of subjects"),
        "reached": Words("Columns for a state reached"),
        "wide": Words("A column for each visit"),
        "initial": Words("First state"),
        "censored_state": Words("Label that ends follow-up"),
        "study_end": Words("End of study"),
        "ties": Words("Several states at one time"),
    },
    (STATES, PASSAGE),
)
LEDGER = Kind(
    "ledger",
    "A plant ledger: additions and retirements by vintage",
    "plant study",
    {
        "account": Words("Account", ""),
        "vintage": Words("Vintage", ""),
        "year": Words("Year of entry", ""),
        "type": Words("Type of entry", ""),
        "amount": Words("Amount", ""),
    },
    {
        "type_codes": Words("Type codes"),
        "tolerance": Words("Allowed imbalance"),
        "records_from": Words("Records complete from"),
    },
    (STUDY,),
)
KINDS = {kind.name: kind for kind in (LIFETIMES, CHART, HISTORIES, LEDGER)}

# Where a keyword alone would tell the user little.
LABELS = {
    "amortise": "Amortise over",
    "at": "Predict at",
    "by": "Separately for each",
    "check": "Check by simulation",
    "curves": "Your own curves",
    "dist": "Distribution",
    "drop_missing": "Leave out incomplete rows",
    "fix": "Known parameter",
    "given": "Has reached age",
    "goodness": "Goodness of fit",
    "interval": "Method of the limits",
    "level": "Confidence level",
    "limited": "Limited fraction",
    "missing": "Mark for a missing value",
    "mode_dist": "Distribution of a mode",
    "only": "Only this account",
    "to": "To state",
}
# The flag's own help tells of the command's default, which is not the page's.
HINTS = {"interval": "With auto, the method is one that holds for as few events as the data have."}
CHOICES = {
    "weibull": "Weibull",
    "frechet": "Fréchet",
    "gompertz": "Gompertz",
    "gengamma": "generalised gamma",
    "sev": "smallest extreme value",
    "best": "best of the five usual ones",
    "lr": "likelihood ratio (lr)",
    "wald": "Wald",
    "alg": "average life group",
    "elg": "equal life group",
}


class Example(NamedTuple):
    file: str
    title: str
    question: Question
    values: Values  # of the question
    attached: Mapping[str, str] = {}
    about: str = ""  # in place of its description in the list of files


EXAMPLES = (
    Example("fans.csv", "Weibull fit", LIFE, {}),
    Example(
        "motors.csv",
        "Accelerated test",
        STRESS,
        {"effect:celsius": ["celsius"], "at:celsius": ["130"]},
    ),
    Example(
        "capacitors_simulated.csv",
        "Two failure modes",
        STRESS,
        {"effect:celsius": ["celsius"], "at:celsius": ["85"]},
        about="60 capacitors at three temperatures, failing by two modes",
    ),
    Example("turbine_wheels.csv", "Inspection data", LIFE, {}),
    Example("snubbers.csv", "Kaplan-Meier curves", CURVES, {"by": ["design"]}),
    Example("bearing_cage.csv", "Fleet forecast", FORECAST, {"forecast": ["12"], "usage": ["25"]}),
    Example("nevada_chart.csv", "Warranty forecast", FORECAST, {"forecast": ["3"]}),
    Example(
        "field_returns_simulated.csv",
        "Only some can fail",
        LIFE,
        {"limited": [ON], "quantile": ["1%"], "survival": ["1825"]},
    ),
    Example("ward_paths.csv", "Moves between states", STATES, {"horizon": ["7"]}),
    Example(
        "liver_visits.csv",
        "States seen at visits",
        STATES,
        {"exact": ["dead"], "state_set": ["alive=mild,severe"], "horizon": ["5"]},
    ),
    Example("pumps_simulated.csv", "Time to reach a state", PASSAGE, {"to": ["failed"]}),
    Example(
        "plant_ledger_simulated.csv",
        "Depreciation study",
        STUDY,
        {},
        attached={"terms": "plant_terms.csv", "salvage": "plant_salvage_simulated.csv"},
    ),
)
