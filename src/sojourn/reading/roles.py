"""What the name of a column says that it holds. Shape decides where a name says nothing."""

import re
from functools import lru_cache

from sojourn.reading.words import tokens

CENSORING, FAILURE, STATUS, MODE = "censoring", "failure", "status", "mode"
COUNT, ENTRY, UPPER = "count", "entry", "upper"
OF_STATUS = (CENSORING, FAILURE, STATUS, MODE)

_NOT = {"not", "non", "no", "un"}
# In order: "number failed" is a count, and "censor status" marks censoring.
_WORDS = {
    COUNT: re.compile(r"counts?|quantity|qty|freq(?:uency|uencies)?|weights|replicates|many"),
    MODE: re.compile(r"modes?|causes?"),
    CENSORING: re.compile(
        r"(?:is|right)?cens\w*|cnsr|susp(?:en\w*)?|surviv(?:ed|ors?)|alive|running"
    ),
    FAILURE: re.compile(r"events?|fail(?:s|ed|ures?)?|dead|deaths?|died|uncensored"),
    STATUS: re.compile(r"status|state|outcome|result|delta"),
}


@lru_cache(maxsize=4096)
def role_of(name: str) -> str | None:
    parts = tokens(name)
    if parts in ([ENTRY], [UPPER]):
        return parts[0]
    numbering = (
        len(parts) > 1 and parts[0] in ("n", "num", "number", "no") and parts[1] != "failure"
    )
    if numbering or parts in (["n"], ["units"], ["number"]):
        return COUNT
    role = next((role for role, word in _WORDS.items() if any(map(word.fullmatch, parts))), None)
    if role == CENSORING and any(map(_WORDS[FAILURE].fullmatch, parts)):
        return STATUS  # "failed or censored"
    if _NOT.intersection(parts):
        return {CENSORING: FAILURE, FAILURE: CENSORING}.get(role or "", role)
    return role
