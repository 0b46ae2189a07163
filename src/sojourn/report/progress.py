"""Progress of long work: a bar on a terminal, or calls to whoever listens."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

QUIET_SECONDS = 0.5

Listener = Callable[[str, int, int], None]  # of a label, the steps done and their total

_bar_on_screen = threading.Lock()
_listeners: list[Listener] = []


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Tell `listener` of all progress in this process. A total of 0 is work of unknown length."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def announce(message: str) -> None:
    """Say that a wait of unknown length has begun."""
    if _listeners:
        _listeners[-1](message, 0, 0)
    elif sys.stderr and sys.stderr.isatty():
        print(message, file=sys.stderr)


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that counts finished steps. Work inside other work shows no bar."""
    if _listeners:
        listener, done = _listeners[-1], 0

        def tell(steps: int) -> None:
            nonlocal done
            done += steps
            listener(label, done, total)

        yield tell
        return
    if not (sys.stderr and sys.stderr.isatty() and _bar_on_screen.acquire(blocking=False)):
        yield lambda steps: None
        return
    with ExitStack() as stack:
        stack.callback(_bar_on_screen.release)
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        bar = Progress(console=Console(stderr=True), transient=True)
        task = bar.add_task(escape(label), total=total)
        started = time.monotonic()

        def advance(steps: int) -> None:
            bar.advance(task, steps)
            if not bar.live.is_started and time.monotonic() - started > QUIET_SECONDS:
                stack.enter_context(bar)

        yield advance
