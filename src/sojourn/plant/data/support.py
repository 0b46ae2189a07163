"""What supports each survivor curve's numbers, in words for a reader of the study."""

from sojourn.laws import iowa
from sojourn.laws.survivor import FORMULA, USER, SurvivorCurve

RECALLED = (
    "The constants of the Iowa curves are model-recalled: a language model gave them from memory, "
    "and they have not been compared with Winfrey's Bulletin 125."
)
CURE = "For a filing, give the published tables by --curves."

# In place of the codes of the column `basis`, wherever it is printed.
_BRIEFLY = {
    "filing": "recalled; matches a filed schedule",
    "moments": "recalled; area and mean hold",
    "moments-after-repair": "recalled, then corrected",
    "approximate": "recalled; approximate",
    FORMULA: "exact formula",
    USER: "your table",
}
BASIS_WORDS = _BRIEFLY | {
    iowa.HALF + code: f"half curve: {text}" for code, text in _BRIEFLY.items()
}

_IN_FULL = {
    "filing": "Its area and mean life are right, and it gives the 23 remaining lives of one "
    "filed schedule.",
    "moments": "Its area and mean life are right.",
    "moments-after-repair": "Its area and mean life are right, but only after a constant was "
    "corrected to make them so.",
    "approximate": "It is approximate: a constant was repaired, and other plausible repairs "
    "differ by up to 1.2 points surviving.",
    FORMULA: "It follows from an exact formula, with no recalled constant.",
    USER: "It comes from your own table.",
}
_MET_LIFE_SPANS = ("L0.5", "S0", "S1", "S1.5", "S2.5", "S3", "R1.5", "R2", "R2.5", "R3", "R4", "R5")


def is_recalled(curve: SurvivorCurve) -> bool:
    return curve.basis.removeprefix(iowa.HALF) in iowa.RECALLED


def support_of(curve: SurvivorCurve, *, checked: bool = True) -> str:
    """`checked` is false for a curve that is no longer the one that was set against filings."""
    sentences = [_IN_FULL[curve.basis.removeprefix(iowa.HALF)]]
    if curve.basis.startswith(iowa.HALF):
        weaker = sentences[0][0].lower() + sentences[0][1:]
        sentences = [f"The mean of two neighbours, by a recalled rule; of the weaker one, {weaker}"]
    if checked and is_recalled(curve):
        if curve.name in _MET_LIFE_SPANS:
            sentences.append(
                "It gives filed remaining lives of life-span accounts within 0.005 year, a weak "
                "check because the ages had to be inferred."
            )
        elif curve.name == "R0.5":
            sentences.append("It misses the one filed remaining life tried by 0.17 year.")
        else:
            sentences.append("It has not itself been set against a filing.")
    return " ".join(sentences)
