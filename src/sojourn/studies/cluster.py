"""Chunks on Dask distributed. A lost worker's chunks are run again, to the same numbers."""

from __future__ import annotations

import pickle
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from typing import Any

from sojourn.errors import InputError, SojournError
from sojourn.studies.fresh import packed
from sojourn.studies.setting import Setting
from sojourn.studies.tally import Tally
from sojourn.studies.workers import QUEUED, Chunk, Pending, Workers
from sojourn.version import __version__

CONNECT_SECONDS = 10
FEWEST_QUEUED = 16  # enough for a cluster that grows with its queue to see a need


@contextmanager
def cluster(settings: Sequence[Setting], scheduler: object) -> Iterator[Workers]:
    """`scheduler` is an address, or a client of the user's, which is left open."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'.") from None
    try:
        sent = [packed(each) for each in settings]
    except Exception as error:
        raise InputError(f"An estimator cannot be sent to the cluster: {error}.") from None
    run = uuid.uuid4().hex
    waiting: set[Any] = set()
    client: Any = scheduler

    def submit(chunk: Chunk) -> Pending:
        key = f"sojourn-{run}-{chunk.place}-{chunk.first}"
        future = client.submit(_run, sent[chunk.place], *chunk[1:], __version__, key=key)
        waiting.add(future)
        return partial(finish, future)

    def finish(future: Any) -> Tally:
        tally: Tally = future.result()
        waiting.remove(future)
        return tally

    with ExitStack() as stack:
        if not isinstance(client, distributed.Client):
            client = stack.enter_context(_connect(scheduler))
        _check_versions(client, sends_code=any(each.estimators for each in settings))
        if not client.nthreads():
            print("The scheduler has no workers yet; waiting for them.", file=sys.stderr)
        try:
            yield Workers(
                submit, lambda: max(QUEUED * sum(client.nthreads().values()), FEWEST_QUEUED)
            )
        except SojournError:
            raise
        except Exception as error:
            causes = [*_mismatches(client).values(), f"Each worker needs sojourn {__version__}."]
            raise SojournError(
                f"The cluster failed ({type(error).__name__}: {error}). {' '.join(causes)} "
                "With --checkpoint, finished chunks are kept."
            ) from None
        finally:
            for future in waiting:
                future.release()


def _connect(address: object) -> Any:
    from distributed import Client

    # Given nothing, Dask would start a cluster, or pick one from its configuration.
    if not isinstance(address, str) or not address.strip():
        raise InputError("--scheduler takes an address, such as tcp://127.0.0.1:8786.")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at '{address}' ({error}). Check the address "
            "that `dask scheduler` printed."
        ) from None


def _check_versions(client: Any, *, sends_code: bool) -> None:
    """Another Python cannot run an estimator's bytecode. Other differences often do no harm."""
    found = _mismatches(client)
    if sends_code and "Python" in found:
        raise InputError(f"{found['Python']} Estimators need the same Python on every machine.")
    if found:
        print(*found.values(), "Match them if the study fails or stalls.", file=sys.stderr)


def _mismatches(client: Any) -> dict[str, str]:
    """A sentence for each of Python and Dask that differs somewhere on the cluster."""
    try:
        versions = client.get_versions(check=False)
    except Exception:  # a cluster that cannot say is not thereby wrong
        return {}
    machines = {"The scheduler": versions["scheduler"]}
    machines |= {f"The worker at {address}": own for address, own in versions["workers"].items()}
    ours, found = _versions_in(versions["client"]), {}
    for machine, report in reversed(machines.items()):
        for name, theirs in _versions_in(report).items():
            if theirs != ours[name]:
                found[name] = f"{machine} has {name} {theirs}, and this run has {ours[name]}."
    return found


def _versions_in(report: dict[str, Any]) -> dict[str, str]:
    packages = report.get("packages", {})
    known = {
        "Python": ".".join(packages.get("python", "").split(".")[:2]),
        "Dask": packages.get("dask"),
        "distributed": packages.get("distributed"),
    }
    return {name: version for name, version in known.items() if version}


def _run(sent: bytes, first: int, size: int, version: str) -> Tally:
    if version != __version__:
        raise InputError(f"A worker has sojourn {__version__}, and this run {version}. Match them.")
    return _unpacked(sent).tally(first, size)


@lru_cache(maxsize=16)
def _unpacked(sent: bytes) -> Setting:
    """Cached, so that a worker builds each setting's world once."""
    return pickle.loads(sent)
