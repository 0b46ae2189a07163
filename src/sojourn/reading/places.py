"""Where in a user's file a refusal arose."""

from collections.abc import Iterator
from contextlib import contextmanager

from sojourn.errors import InputError


@contextmanager
def placed(before: str = "", after: str = "") -> Iterator[None]:
    """Put these words around whatever the code within refuses as wrong input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{before}{error}{after}") from None
