"""The server's side of the work: a queue of calls, and the one worker that takes them in turn."""

import multiprocessing
import threading
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path

from sojourn.web.work.call import PageCall
from sojourn.web.work.worker import STARTING, WORKING, Answer, Refusal, Step, work

WAITING = Step("Waiting for an earlier analysis")
LOST = Refusal("The analysis stopped without an answer, perhaps for lack of memory.")


@dataclass(eq=False)
class Job:
    call: PageCall
    outcome: Answer | Refusal | None = None  # None for good, if it was cancelled
    preview: Answer | None = None  # while its plots are drawn
    answered: threading.Event = field(default_factory=threading.Event)  # by either of those
    ended: threading.Event = field(default_factory=threading.Event)

    def end(self, outcome: Answer | Refusal | None) -> None:
        self.outcome = outcome
        self.preview = None
        self.ended.set()
        self.answered.set()

    @property
    def answer(self) -> Answer | None:
        """The fullest so far."""
        latest = self.preview or self.outcome
        return latest if isinstance(latest, Answer) else None


class Runner:
    """The worker stays warm between jobs. To cancel one, it is killed and another is started."""

    def __init__(self, uploads: Path) -> None:
        self._uploads = uploads
        self._lock = threading.Lock()
        self._queue = deque[Job]()  # the first one is with the worker
        self._start()

    def submit(self, call: PageCall) -> Job:
        job = Job(call)
        with self._lock:
            if not self._alive:
                self._start()
            self._queue.append(job)
            if len(self._queue) == 1:
                self._send_first()
        return job

    def step_of(self, job: Job) -> Step:
        with self._lock:
            return self._step if self._queue and self._queue[0] is job else WAITING

    def cancel(self, job: Job) -> None:
        with self._lock:
            if job not in self._queue:
                return
            under_way = self._queue[0] is job
            self._queue.remove(job)
            job.end(None)
            if under_way:
                self._kill()
                self._start()
                self._send_first()

    def close(self) -> None:
        with self._lock:
            while self._queue:
                self._queue.pop().end(None)
            self._kill()

    def _start(self) -> None:
        # A fork would copy the server's threads' locks in whatever state they were.
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=work, args=[theirs, self._uploads], daemon=True)
        self._process.start()
        theirs.close()
        self._alive, self._step = True, STARTING
        threading.Thread(target=self._listen, args=[self._pipe], daemon=True).start()

    def _kill(self) -> None:
        self._alive = False
        self._process.kill()
        self._process.join()

    def _send_first(self) -> None:
        if self._queue:
            with suppress(OSError):  # `_listen` deals with a worker that has died
                self._pipe.send(self._queue[0].call)

    def _listen(self, pipe: Connection) -> None:
        with pipe:
            while True:
                try:
                    message = pipe.recv()
                except (EOFError, OSError):
                    message = None
                with self._lock:
                    if pipe is not self._pipe or not self._alive:
                        return
                    self._take(message)

    def _take(self, message: Step | Answer | Refusal | None) -> None:
        if message is None:
            self._kill()
            if self._queue:
                self._start()
                self._end_first(LOST)
        elif isinstance(message, Step):
            self._step = WORKING if 0 < message.total <= message.done else message
        elif isinstance(message, Answer) and not message.drawn:
            self._queue[0].preview = message
            self._queue[0].answered.set()
        else:
            self._end_first(message)

    def _end_first(self, outcome: Answer | Refusal) -> None:
        self._step = STARTING
        self._queue.popleft().end(outcome)
        self._send_first()
