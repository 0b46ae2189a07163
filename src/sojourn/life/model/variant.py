"""What a user adds to a named law, and what they know of it already."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sojourn.errors import InputError, suggest
from sojourn.laws.life import LIFE_LAWS, life_law
from sojourn.laws.location_scale import with_sigma
from sojourn.laws.record import FRACTION, Form, Law
from sojourn.numerics.scales import LOG, LOGIT
from sojourn.reading.arguments import number
from sojourn.reading.design import Design


@dataclass(frozen=True)
class Variant:
    components: int = 1
    form: Form = field(default_factory=Form)
    fixed: Mapping[str, float] = field(default_factory=dict)  # by the names that users see
    terms: tuple[str, ...] = ()  # which might have been meant by a name that is not known

    def law(self, name: str) -> Law:
        law = life_law(name, self.components)
        if not (self.fixed or any(self.form)):
            return law
        known = self._by_own_names(law)
        if {"Intercept", "scale"} & set(known):
            raise InputError("--fix cannot hold the Intercept or the scale: it is always fitted.")
        if law.error is not None and law.parameters and "sigma" in known:
            law = with_sigma(law, number(known.pop("sigma"), "--fix sigma", above=0))
        law = _wrapped(law, self.form)
        for given, value in known.items():
            if given not in law.names:
                advice = suggest(given, [*self.terms, *law.names, *law.reciprocals])
                raise InputError(f"--fix cannot hold '{given}' in this {law.name} model. {advice}")
            link = law.parameters[law.names.index(given)].link
            if link in (LOG, LOGIT):
                number(value, f"--fix {given}", above=0, below=1 if link == LOGIT else float("inf"))
        return replace(law, known=known)

    def on(self, design: Design) -> tuple[Variant, Design]:
        """With the known coefficients moved into the design's offset."""
        if not self.fixed:
            return self, design
        spelled = {name.replace(" ", ""): name for name in design.names}
        given = {name: spelled.get(name.replace(" ", "")) for name in self.fixed}
        known = {term: self.fixed[name] for name, term in given.items() if term}
        rest = {name: self.fixed[name] for name, term in given.items() if not term}
        return replace(self, fixed=rest, terms=design.names), design.knowing(known)

    def _by_own_names(self, law: Law) -> dict[str, float]:
        known = dict(self.fixed)
        for alias, name in law.reciprocals.items():
            if alias in known and name in known:
                raise InputError(f"--fix gives both {alias} and {name}, its reciprocal. Keep one.")
            if alias in known:
                known[name] = 1 / number(known.pop(alias), f"--fix {alias}", above=0)
        return known


def widened(law: Law, form: Form) -> Law:
    """The law in another form, with what is known of it."""
    return replace(_wrapped(law.core, form), known=law.known)


def is_positive(dist: str) -> bool:
    """Whether the law, or each of those to be ranked, is on log time."""
    return dist not in LIFE_LAWS or LIFE_LAWS[dist].positive


def _wrapped(law: Law, form: Form) -> Law:
    # A plain fit does not wait for these.
    if form.mixture:
        from sojourn.laws.mixture import mixed

        law = mixed(law, f"{FRACTION}_1" if form.limited else FRACTION)
    if form.threshold:
        from sojourn.laws.threshold import with_threshold

        if not law.positive:
            raise InputError(
                f"--threshold needs a law on log time: the {law.name} law has no start to move."
            )
        law = with_threshold(law)
    if form.limited:
        from sojourn.laws.limited import with_limit

        law = with_limit(law)
    return law
