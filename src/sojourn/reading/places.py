"""Where in a user's file a refusal arose."""

from collections.abc import Iterator
from contextlib import contextmanager

from sojourn.errors import InputError, SojournError


@contextmanager
def placed(
    before: str = "", after: str = "", *, kind: type[SojournError] = InputError
) -> Iterator[None]:
    """Put these words around whatever the code within refuses, and call it wrong input."""
    try:
        yield
    except kind as error:
        raise InputError(f"{before}{error}{after}") from None
