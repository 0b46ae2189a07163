"""The second process: it takes calls, and sends back progress and then an answer or a refusal."""

import multiprocessing
import os
import shutil
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import chdir, suppress
from dataclasses import replace
from itertools import islice
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from sojourn.errors import SojournError
from sojourn.report.document import COMMAND_LINE, Document, Provenance
from sojourn.report.progress import announce, listening
from sojourn.web.work.call import PageCall, function_named

REPORT_SECONDS = 0.05  # between two reports of one piece of work


class Step(NamedTuple):
    label: str
    done: int = 0
    total: int = 0  # 0 if the length is not known


class Answer(NamedTuple):
    report: str
    document: Document  # without its plots
    drawn: bool = True  # or else the report has blanks for the plots, and another answer follows


class Refusal(NamedTuple):
    message: str


STARTING, WORKING = Step("Getting ready"), Step("Working")


def work(pipe: Connection, uploads: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server stops this process
    watch = threading.Thread(target=_end_with_server, args=[uploads], daemon=True)
    watch.start()
    with suppress(EOFError, ConnectionError), listening(_Reporter(pipe)):
        warm_ups = [_load_calibration, _load_plots]
        while True:
            if warm_ups and not pipe.poll():
                warm_ups.pop(0)()
                pipe.send(STARTING)
                continue
            call = pipe.recv()
            pipe.send(WORKING)
            pipe.send(_outcome(call, pipe.send))
    watch.join()


def _end_with_server(uploads: Path) -> None:
    """A server that is killed outright can neither stop this process nor clear up."""
    if server := multiprocessing.parent_process():
        server.join()
        shutil.rmtree(uploads, ignore_errors=True)
        os._exit(0)


class _Reporter:
    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._lock = pipe, threading.Lock()
        self._label, self._sent = "", 0.0

    def __call__(self, label: str, done: int, total: int) -> None:
        with self._lock:
            now = time.monotonic()
            if label != self._label or done == total or now - self._sent > REPORT_SECONDS:
                self._label, self._sent = label, now
                self._pipe.send(Step(label, done, total))


def _load_plots() -> None:
    fit = function_named("fit")([1, 2, 4])
    main = dict(islice(fit._document.plots.items(), 1))
    _report(replace(fit._document, plots=main), fit._provenance)


def _load_calibration() -> None:
    """Few failures get calibrated limits, whose code is compiled on first use and then loaded."""
    fit = function_named("fit")([1, 2, 4], interval="calibrated", replications=99)
    _report(fit._document, fit._provenance, drawn=False)


def _report(document: Document, provenance: Provenance, *, drawn: bool = True) -> str:
    from sojourn.report.page import as_page  # the server starts this process before it loads pandas

    return as_page(document, provenance, drawn=drawn)


def _outcome(call: PageCall, preview: Callable[[Answer], None]) -> Answer | Refusal:
    """The plots take longer than most fits, so the finding and the tables go ahead of them."""
    COMMAND_LINE.set(" ".join(call.quoted))
    try:
        with chdir(call.folder):
            result = function_named(call.command)(call.file, **call.keywords)
            document, provenance = result._document, result._provenance
            without_plots = replace(document, plots={})
            if document.plots and not document.exhibits:
                preview(Answer(_report(document, provenance, drawn=False), without_plots, False))
            announce("Drawing the plots")
            return Answer(_report(document, provenance), without_plots)
    except SojournError as error:
        return Refusal(str(error))
    except MemoryError:
        return Refusal("There is not enough memory for this. Ask for less.")
    except Exception as error:
        traceback.print_exc()
        return Refusal(f"sojourn failed ({type(error).__name__}: {error}). Please report it.")
