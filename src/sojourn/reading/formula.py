"""The formula language. A formula is parsed here and never run as code."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple, NoReturn

import numpy as np

from sojourn.errors import InputError, suggest
from sojourn.limits import FORMULA_CHARACTERS, TERMS

ZERO_CELSIUS = 273.15
KELVIN_PER_ELECTRONVOLT = 11604.518
MAX_DEPTH = 40  # of brackets
MAX_HEIGHT = 100  # of operations, each on the result of another
SCALES = {
    spelling: scale
    for scale in ("celsius", "kelvin", "fahrenheit")
    for spelling in (scale, scale[0])
}


def _arrhenius(celsius: Any) -> Any:
    kelvin = celsius + ZERO_CELSIUS
    return KELVIN_PER_ELECTRONVOLT / np.where(kelvin > 0, kelvin, np.nan)


TRANSFORMS: dict[str, Callable[[Any], Any]] = {
    "arrhenius": _arrhenius,
    "eyring": _arrhenius,  # with the offset -log(kelvin), which the design adds
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "I": np.asarray,
    "offset": np.asarray,
}
_OPERATIONS: dict[str, Callable[..., Any]] = TRANSFORMS | {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "kelvin": lambda degrees: degrees - ZERO_CELSIUS,
    "fahrenheit": lambda degrees: (degrees - 32) / 1.8,
}
_TOKEN = (
    r"`(?P<quoted>[^`]+)`|\"(?P<double>[^\"]+)\"|'(?P<single>[^']+)'"
    r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.]))"
    r"|(?P<name>[\w.]+(?: +[\w.]+)*)|(?P<sign>\*\*|\S)"
)


@dataclass(frozen=True)
class Node:
    """A number, a column, C(column), or an operation on other nodes."""

    kind: str
    value: Any = None  # the number, the column's name as written, or a temperature's scale
    parts: tuple[Node, ...] = ()
    text: str = field(default="", compare=False)  # as written, which names its coefficient
    reference: str | None = None  # the baseline level of C()
    height: int = 0

    def compute(self, columns: Mapping[str, Any]) -> Any:
        if self.kind == "number":
            return self.value
        if self.kind == "column":
            return columns[self.value]
        return _OPERATIONS[self.kind](*(part.compute(columns) for part in self.parts))

    @property
    def temperatures(self) -> list[Node]:
        """The Arrhenius and Eyring transforms within it."""
        own = [self] if self.kind in ("arrhenius", "eyring") else []
        return own + [node for part in self.parts for node in part.temperatures]

    @property
    def columns(self) -> list[str]:
        own = [self.value] if self.kind in ("column", "C") else []
        return own + [name for part in self.parts for name in part.columns]


Term = tuple[Node, ...]  # a product of factors


@dataclass(frozen=True)
class Formula:
    text: str
    terms: tuple[Term, ...]  # the intercept is always there, and is not among them
    columns: tuple[str, ...]


def parse_formula(text: object, columns: tuple[str, ...] = ()) -> Formula:
    """The terms of a formula. The table's `columns` let awkward names go without quotes."""
    if text is not None and not isinstance(text, str):
        raise InputError(f"A formula is text, such as 'log(volts) + supplier', not {text!r}.")
    return _parse((text or "").strip() or "1", columns)


@lru_cache(maxsize=256)
def _parse(text: str, columns: tuple[str, ...]) -> Formula:
    FORMULA_CHARACTERS.check(len(text), "The formula", "Shorten it.")
    terms = sorted(_Parser(text, columns).formula(), key=len)
    names = (name for term in terms for factor in term for name in factor.columns)
    return Formula(text, tuple(term for term in terms if term), tuple(dict.fromkeys(names)))


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def _tokens(text: str, columns: tuple[str, ...]) -> list[_Token]:
    awkward = [name for name in columns if re.search(r"[^\w. ]", name) and re.search(r"\w", name)]
    known = "|".join(map(re.escape, sorted(awkward, key=len, reverse=True))) or "(?!)"
    found = []
    for match in re.finditer(rf"(?P<known>(?i:{known}))(?![\w.])|{_TOKEN}", text):
        kind = str(match.lastgroup)
        word = "^" if match[kind] == "**" else match[kind]
        found.append(_Token(kind if kind in ("number", "sign") else "name", word, *match.span()))
    return [*found, _Token("end", "", len(text), len(text))]


def _union(first: list[Term], second: list[Term]) -> list[Term]:
    terms: dict[frozenset[Node], Term] = {}
    for term in first + second:
        terms.setdefault(frozenset(term), term)
    return list(terms.values())


def _cross(first: list[Term], second: list[Term]) -> list[Term]:
    TERMS.check(len(first) * len(second), "The formula", "Use fewer interactions.")
    return _union([], [tuple(dict.fromkeys(a + b)) for a in first for b in second])


class _Parser:
    """Recursive descent: terms at the top, and plain arithmetic inside a transform."""

    def __init__(self, text: str, columns: tuple[str, ...]) -> None:
        self.text, self.tokens, self.place, self.depth = text, _tokens(text, columns), 0, 0

    def formula(self) -> list[Term]:
        self.accept("~")
        terms = self.terms()
        if self.next.text == "~":
            self.fail("give only the terms after '~'; the flags name the times")
        if self.next.kind != "end":
            self.fail(f"'{self.next.text}' cannot stand here. Arithmetic goes inside I(...)")
        return terms

    def terms(self) -> list[Term]:
        terms = [] if self.next.text == "-" else self.crossing()
        while sign := self.accept("+", "-"):
            more = self.crossing()
            if sign == "-" and () in more:
                self.fail("the model always has an Intercept")
            dropped = set(map(frozenset, more))
            kept = [term for term in terms if frozenset(term) not in dropped]
            terms = _union(terms, more) if sign == "+" else kept
        return terms

    def crossing(self) -> list[Term]:
        terms = self.interaction()
        while self.accept("*"):
            more = self.interaction()
            terms = _union(_union(terms, more), _cross(terms, more))
        return terms

    def interaction(self) -> list[Term]:
        terms = self.factors()
        while self.accept(":"):
            terms = _cross(terms, self.factors())
        return terms

    def factors(self) -> list[Term]:
        first = self.next
        if first.kind == "number":
            if first.text != "1":
                self.fail("the model always has an Intercept, and a number is not a term")
            self.place += 1
            return [()]
        terms = self.inside(self.terms) if self.accept("(") else [(self.operand(),)]
        if not self.accept("^"):
            return terms
        power = self.signed()
        if len(terms) == 1 and len(terms[0]) == 1:
            return [(self.node("^", first, terms[0][0], power),)]
        if power.kind != "number" or power.value < 1 or power.value % 1:
            self.fail("a sum of terms can be crossed only to a whole order, as in (a + b)^2")
        crossed = terms
        for _ in range(min(int(power.value), len(terms)) - 1):
            crossed = _union(crossed, _cross(crossed, terms))
        return crossed

    def arithmetic(self, signs: tuple[str, ...] = ("+", "-")) -> Node:
        def operand() -> Node:
            return self.arithmetic(("*", "/")) if "+" in signs else self.signed()

        first, node = self.next, operand()
        while sign := self.accept(*signs):
            node = self.node(sign, first, node, operand())
        return node

    def signed(self) -> Node:
        first = self.next
        if self.accept("-"):
            return self.node("-", first, Node("number", 0.0), self.deeper(self.signed))
        node = self.inside(self.arithmetic) if self.accept("(") else self.operand()
        return self.node("^", first, node, self.deeper(self.signed)) if self.accept("^") else node

    def operand(self) -> Node:
        first = self.word()
        if first.kind == "number":
            return Node("number", float(first.text))
        if not self.accept("("):
            return Node("column", first.text, text=first.text)
        if first.text == "C":
            column, reference = self.inside(
                lambda: (self.word().text, self.word().text if self.accept(",") else None)
            )
            return Node("C", column, text=f"C({column})", reference=reference)
        name = first.text if first.text in TRANSFORMS else first.text.lower()
        if name not in TRANSFORMS:
            known = suggest(first.text, [*TRANSFORMS, "C"])
            self.fail(f"'{first.text}' is not a transform that a formula may call. {known[:-1]}")
        if name not in ("arrhenius", "eyring"):
            return self.node(name, first, self.inside(self.arithmetic))
        degrees, scale = self.inside(lambda: (self.arithmetic(), self.scale()))
        if scale in ("kelvin", "fahrenheit"):
            degrees = self.node(scale, first, degrees)
        return replace(self.node(name, first, degrees), value=scale)

    def scale(self) -> str | None:
        if not self.accept(","):
            return None
        word = self.word().text
        if word.lower() not in SCALES:
            self.fail(f"'{word}' is not a scale of temperature. Use celsius, kelvin or fahrenheit")
        return SCALES[word.lower()]

    def node(self, kind: str, first: _Token, *parts: Node) -> Node:
        if any(part.kind in ("C", "offset") for part in parts):
            self.fail("C(...) and offset(...) cannot be used in arithmetic")
        height = 1 + max(part.height for part in parts)
        if height > MAX_HEIGHT:
            self.fail(f"its arithmetic is nested more than {MAX_HEIGHT} deep")
        written = self.text[first.start : self.tokens[self.place - 1].end].replace("`", "")
        return Node(kind, parts=parts, text=written, height=height)

    def inside(self, parse: Callable[[], Any]) -> Any:
        """What stands between a bracket just opened and its partner."""
        parsed = self.deeper(parse)
        if not self.accept(")"):
            self.fail(f"a ')' is missing before {self.place_in_words}")
        return parsed

    def deeper(self, parse: Callable[[], Any]) -> Any:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(f"it is nested more than {MAX_DEPTH} deep")
        parsed = parse()
        self.depth -= 1
        return parsed

    def word(self) -> _Token:
        if self.next.kind not in ("name", "number"):
            self.fail(f"a column or transform is missing before {self.place_in_words}")
        self.place += 1
        return self.tokens[self.place - 1]

    def accept(self, *signs: str) -> str:
        if self.next.kind != "sign" or self.next.text not in signs:
            return ""
        self.place += 1
        return self.tokens[self.place - 1].text

    @property
    def next(self) -> _Token:
        return self.tokens[self.place]

    @property
    def place_in_words(self) -> str:
        return "the end" if self.next.kind == "end" else f"'{self.next.text}'"

    def fail(self, problem: str) -> NoReturn:
        mark = "?" if "Did you mean" in problem else "."
        raise InputError(f"In the formula '{self.text}', {problem}{mark}")
