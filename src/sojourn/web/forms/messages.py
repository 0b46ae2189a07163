"""Messages name flags. On the page they name fields, and an error stands beside one."""

import re
from collections.abc import Callable, Mapping

from markupsafe import Markup, escape

from sojourn.report.text import printable
from sojourn.web.forms.fields import Field
from sojourn.web.forms.questions import Values

NOWHERE = ""  # the place of an error that no field settles
OF_DATA = "_data"  # that of one in the data: just under the columns' fields

# Text in quotes is the user's own, and stays as it is.
_FLAG = re.compile(
    r"(?<!\w)'[^']*'(?!\w)"
    r"|(?<![\w-])(?P<advised>(?i:give|use|leave out|by|as) )?--(?P<flag>[a-z]+(?:-[a-z]+)*)"
    r"(?P<metavar> [A-Z]+(?![\w=:]))?"
)
_COLUMN = re.compile(r"[Cc]olumn '([^']*)'")


def place_of(message: str, fields: Mapping[str, Field], values: Values) -> str:
    """The field that the message advises; or else the first that it names, or its column's."""
    named = [found for found in _FLAG.finditer(message) if _keyword(found) in fields]
    if named:
        return _keyword(next((found for found in named if found["advised"]), named[0]))
    for keyword, field in fields.items():
        if field.control == "file" and any(map(message.startswith, values.get(keyword, ()))):
            return keyword
    for column in _COLUMN.findall(message):
        for keyword, field in fields.items():
            if field.names_column and values.get(keyword) == [column]:
                return keyword
    return NOWHERE


def with_labels(message: str, fields: Mapping[str, Field], link: Callable[[str], str]) -> Markup:
    """As HTML, in which each flag is a link to its field."""
    message = "\n".join(map(printable, message.split("\n")))
    pieces, start = list[str](), 0
    for found in _FLAG.finditer(message):
        if field := fields.get(_keyword(found)):
            after = "" if found["metavar"] == f" {field.flag.metavar}" else found["metavar"]
            anchor = Markup('<a class="field-link" href="{}">“{}”</a>')
            pieces += [message[start : found.start()], _verb(found["advised"] or "", field)]
            pieces += [anchor.format(link(field.keyword), field.label), after or ""]
            start = found.end()
    return Markup().join([*pieces, message[start:]])


def hint_of(field: Field, fields: Mapping[str, Field]) -> Markup:
    """A flag's help, without what it says to Python users."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", field.hint)
    text = " ".join(each for each in sentences if "Python" not in each)

    def shown(code: str) -> Markup:
        flag, _, rest = code.partition(" ")
        named = fields.get(flag[2:].replace("-", "_")) if flag.startswith("--") else None
        if named is None:
            return Markup("<code>{}</code>").format(code)
        return escape(f"“{named.label}” {rest}".strip())

    parts = text.split("`")
    return Markup().join(shown(part) if odd % 2 else part for odd, part in enumerate(parts))


def _verb(advised: str, field: Field) -> str:
    """What one does to a flag, as one does it to a field."""
    fill = {"switch": "tick ", "file": "attach "}.get(field.control, "set ")
    verb = {"give ": fill, "use ": fill, "leave out ": "clear "}.get(advised.lower(), advised)
    return verb.capitalize() if advised[:1].isupper() else verb


def _keyword(found: re.Match[str]) -> str:
    return (found["flag"] or "").replace("-", "_")
