"""No engine, and no kill, may change a number. Every process here is started by its test."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
import tracemalloc
import types
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from functools import partial

import numpy as np
import pytest
from studies.designs import FOLLOWUP, PASSAGE, STATES, TABLE, WEIBULL, performance

import sojourn
from sojourn.studies import cluster, engine, workers
from sojourn.studies.estimators import fingerprint

SMALL_CHUNKS = TABLE | {"replications": 400, "chunk": 10}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.05)
    return found


def start(stack, *words):
    process = subprocess.Popen([sys.executable, *map(str, words)], stderr=subprocess.DEVNULL)
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def in_background(function, *arguments, **keywords):
    """On a daemon thread, which a failing test need not wait for."""
    future = Future()

    def work():
        try:
            future.set_result(function(*arguments, **keywords))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


@pytest.mark.parametrize(
    "study",
    [WEIBULL, TABLE, STATES, FOLLOWUP, PASSAGE],
    ids=lambda study: study.get("family", "life"),
)
def test_any_number_of_workers_gives_the_same_numbers(study):
    study = study | {"replications": 50, "chunk": 16}
    name = sojourn.study(study, replications=0).tables["performance"]["quantity"][0]
    noise = {"noise": lambda data, rng: {name: rng.random()}}
    alone = performance(study, estimators=noise)
    assert alone.equals(performance(study, estimators=noise, workers=3))
    assert performance(study).equals(performance(study, workers=3))


@pytest.mark.parametrize("method", [None, "spawn"])
def test_threads_and_spawned_workers_do_too(method, monkeypatch):
    monkeypatch.setattr(workers, "start_method", lambda: method)
    assert performance(SMALL_CHUNKS, workers=2).equals(performance(SMALL_CHUNKS))


def test_other_settings_and_methods_change_nothing_but_the_seed_does():
    whole = performance(WEIBULL).query("n == 20 and method == 'lr'").reset_index(drop=True)
    part = WEIBULL | {"grid": {"n": [20]}}
    assert whole.equals(performance(part, method="lr"))
    assert (whole["mean"] != performance(part, method="lr", seed=2)["mean"]).all()
    assert performance(part | {"seed": 2}).equals(performance(part, seed=2))


def test_memory_does_not_grow_with_the_replications():
    def peak(replications):
        tracemalloc.start()
        performance(WEIBULL | {"chunk": 1000}, replications=replications, method="wald")
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    performance(WEIBULL)  # so that imports are not counted
    few, many = (peak(count)[0] for count in (2000, 60_000))
    assert many < 1.1 * few


def test_a_log_shows_progress_and_the_time_left(monkeypatch, capsys):
    monkeypatch.setattr(engine, "LOG_SECONDS", 0)
    performance(WEIBULL)
    output, errors = capsys.readouterr()
    assert not output and "50 of 400 replicates; about 0:" in errors


@pytest.mark.skipif(sys.platform != "linux", reason="a script gets processes only on Linux")
def test_a_dead_local_worker_is_reported(monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE", 0)
    parent = os.getpid()

    def dies(data):
        """In the second setting, once the workers have shown that they can repeat the first."""
        return {} if os.getpid() == parent or len(data) == 10 else os._exit(1)

    study = WEIBULL | {"replications": 2000, "chunk": 100}
    with pytest.raises(sojourn.SojournError, match="A worker process was killed"):
        performance(study, method="wald", estimators={"dies": dies}, workers=2)


UNGUARDED = """
import os, sys
import polars, sojourn
from sojourn.studies import workers

workers.PATIENCE, parent = 0, os.getpid()
print("top")

def scaled(factor):
    def mean(data):
        open(f"{sys.argv[1]}/{os.getpid() == parent}", "w").close()
        means = polars.from_pandas(data).lazy().group_by("age").agg(polars.col("retired").mean())
        return factor * means.collect()["retired"].max()
    return lambda data: {"lambda0": mean(data)}

own = {"replications": 40, "estimators": {"mine": scaled(2)}}
first, second = (sojourn.study(STUDY, workers=n, **own).tables["performance"] for n in (1, 2))
print(first.equals(second), first["failed"].max())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="a script gets processes only on Linux")
def test_a_script_with_no_guard_may_use_polars_in_a_closure(tmp_path):
    """A fork would hang, and a plain spawn would run the script again."""
    pytest.importorskip("polars")
    script = tmp_path / "script.py"
    script.write_text(UNGUARDED.replace("STUDY", repr(SMALL_CHUNKS)))
    command = [sys.executable, script, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("top\nTrue 0.0\n", "")
    assert (tmp_path / "False").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="a script gets processes only on Linux")
@pytest.mark.parametrize("tie", ["cannot pickle", "other numbers", "ModuleNotFoundError"])
def test_an_estimator_that_is_tied_to_this_process_stays_in_it(tie, monkeypatch, capsys):
    monkeypatch.setattr(workers, "PATIENCE", 0)
    monkeypatch.setattr(json, "set_at_run_time", 2.0, raising=False)
    lock, made_up = threading.Lock(), types.ModuleType("made_up")
    monkeypatch.setitem(sys.modules, "made_up", made_up)
    tied = {
        "cannot pickle": lambda data: {"lambda0": 2.0 + lock.locked()},
        "other numbers": lambda data: {"lambda0": getattr(json, "set_at_run_time", 1.0)},
        "ModuleNotFoundError": lambda data: {"lambda0": 2.0 * bool(made_up)},
    }
    rows = performance(SMALL_CHUNKS, estimators={"mine": tied[tie]}, workers=2)
    mine = rows.query("method == 'mine'")
    assert mine[["replications", "mean", "sd"]].to_numpy().tolist() == [[400, 2, 0]]
    errors = capsys.readouterr().err
    assert tie in errors and errors.count("runs on one core") == 1


def test_windows_gets_no_more_processes_than_it_allows(monkeypatch):
    monkeypatch.setattr(workers, "start_method", lambda: "spawn")
    monkeypatch.setattr(workers, "ProcessPoolExecutor", lambda count, *_: count)
    monkeypatch.setattr(workers, "sys", types.SimpleNamespace(platform="win32"))
    assert [workers._pool([], count) for count in (8, 128)] == [8, 61]


STOPS_A_SENDER = """
import os, time
from multiprocessing.connection import Connection
from sojourn.studies.workers import Chunk, local

def half(connection, _):
    os.write(connection.fileno(), (1000).to_bytes(4, "big"))
    time.sleep(0.2)  # for the pool to begin reading
    os.write(tell, b"!")
    time.sleep(300)

class Setting:
    estimators = {}

    def tally(self, first, size):
        if first:
            Connection._send_bytes = half

told, tell = os.pipe()
with local([Setting()], 2) as pool:
    pool.submit(Chunk(0, 0, 1))
    pool.submit(Chunk(0, 1, 1))
    os.read(told, 1)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="a script gets processes only on Linux")
def test_stopping_does_not_wait_for_a_half_sent_result():
    with ExitStack() as stack:
        assert start(stack, "-c", STOPS_A_SENDER).wait(120) == 0


# The command, held after five chunks so that it cannot finish before it is killed.
HELD = """
import runpy, signal, time
from sojourn.studies.checkpoint import Checkpoint

def held(self, place, first, tally, save=Checkpoint.save):
    for _ in range(3000 * (first == 500)):
        time.sleep(0.1)
    save(self, place, first, tally)

Checkpoint.save = held
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
runpy.run_module("sojourn", run_name="__main__")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_killed_run_resumes_to_the_same_numbers(name, status, tmp_path, examples, run_json):
    psutil = pytest.importorskip("psutil")

    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != "zombie"

    folder, file = tmp_path / "saved", examples / "weibull_study.toml"
    (tmp_path / "study.toml").write_text("chunk = 100\n" + file.read_text())
    words = ["study", tmp_path / "study.toml", "--replications", 1000, "--method", "lr"]
    with ExitStack() as stack:
        killed = start(stack, "-c", HELD, *words, "--workers", 2, "--checkpoint", folder)
        wait_for(lambda: (folder / "0-400.npz").exists() or killed.poll() is not None)
        children = psutil.Process(killed.pid).children()
        killed.send_signal(getattr(signal, name))
        assert killed.wait(120) == status and len(children) >= 2
    wait_for(lambda: not any(map(alive, children)))
    resumed = run_json(*words, "--workers", 1, "--checkpoint", folder)
    assert "5 of 20 chunks came from the checkpoint." in resumed["notes"]
    assert resumed["tables"] == run_json(*words, "--workers", 1)["tables"]


def test_a_damaged_or_misplaced_chunk_is_run_again(tmp_path):
    whole = performance(WEIBULL, checkpoint=tmp_path)
    (tmp_path / "0-0.npz").write_bytes((tmp_path / "0-0.npz").read_bytes()[:500])
    shutil.copy(tmp_path / "1-0.npz", tmp_path / "1-50.npz")
    (tmp_path / ".sojourn-0123.part").write_text("half a chunk")
    again = sojourn.study(WEIBULL | {"title": "Renamed"}, checkpoint=tmp_path, workers=1)
    assert again.tables["performance"].equals(whole)
    assert "Ran 2 damaged chunks of the checkpoint again." in again.notes


@pytest.mark.parametrize("header", [b"(8, 9, 3, 3)", b"(9, 9, 3, 3("])
def test_one_wrong_bit_in_a_long_arrays_header_is_damage_too(header, tmp_path):
    study = WEIBULL | {"replications": 20, "quantities": {"quantile": np.arange(1, 10) / 10}}
    whole, chunk = performance(study, method="wald", checkpoint=tmp_path), tmp_path / "0-0.npz"
    chunk.write_bytes(chunk.read_bytes().replace(b"(9, 9, 3, 3)", header))
    again = sojourn.study(study, method="wald", checkpoint=tmp_path, workers=1)
    assert again.tables["performance"].equals(whole)
    assert "Ran 1 damaged chunk of the checkpoint again." in again.notes


def test_methods_objects_and_built_ins_are_told_apart():
    class Model:
        def first(self, data):
            return {"shape": 1}

        def __call__(self, data):
            return {"shape": 2}

    def early(data):
        return later

    bound = [np.mean, np.median, np.int64(1), np.int64(2)]
    own = [Model().first, Model().__call__, Model(), early, *(partial(scaled, b) for b in bound)]
    prints = [fingerprint(each) for each in own]
    Model.__call__ = later = Model.first
    assert len({*prints, fingerprint(Model())}) == len(own) + 1
    assert fingerprint(Model().first) == prints[0]


def scaled(data, factor):
    return {"shape": factor * data["time"].mean()}


@pytest.mark.parametrize(
    ("keys", "keywords", "difference"),
    [
        ({}, {"seed": 5}, "differ in seed"),
        ({}, {"replications": 21}, "differ in replications"),
        ({}, {"method": "lr"}, "differ in methods"),
        ({}, {"estimators": {"mine": partial(scaled, factor=2)}}, "differ in estimators"),
        ({}, {"estimators": {"mine": lambda data: {}}}, "differ in estimators"),
        ({"censoring": {}}, {}, "differ in censoring"),
        ({"grid": {"n": [10]}}, {}, "has 2 settings"),
    ],
)
def test_a_checkpoint_of_a_different_study_is_refused(keys, keywords, difference, tmp_path):
    usual = {"checkpoint": tmp_path, "replications": 20}
    usual["estimators"] = {"mine": partial(scaled, factor=1)}
    performance(WEIBULL, **usual)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(sojourn.InputError, match=f"different study: .*{difference}"):
        performance(WEIBULL | keys, **usual | keywords)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_the_result_is_never_written_over_the_manifest(tmp_path):
    with pytest.raises(sojourn.InputError, match="checkpoint's own file"):
        performance(WEIBULL, checkpoint=tmp_path, out=tmp_path / "study.json")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("thesis.txt", "", "holds other files"),
        ("study.json", "[1", "cannot be read"),
        ("study.json", '{"kind": "sojourn study checkpoint", "format": 2}', "has format 2"),
    ],
)
def test_a_folder_that_is_no_checkpoint_of_ours_is_left_alone(name, content, message, tmp_path):
    (tmp_path / name).write_text(content)
    with pytest.raises(sojourn.InputError, match=message):
        performance(WEIBULL, checkpoint=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == [name]


LOCAL_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def start_scheduler(stack, folder):
    listing = folder / "scheduler.json"
    words = "--port", 0, "--scheduler-file", listing
    start(stack, "-m", "distributed.cli.dask_scheduler", *LOCAL_ONLY, *words)
    wait_for(lambda: listing.exists() and listing.read_text().rstrip().endswith("}"))
    address = json.loads(listing.read_text())["address"]
    assert address.startswith("tcp://127.0.0.1:")
    return address


def test_dask_loses_a_worker_and_gives_the_local_numbers(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 120)
    marker, parent = str(tmp_path / "stalled"), os.getpid()

    def stalls_once(data):
        """The first worker to meet a rare sample says who it is, and waits to be killed."""
        if data["retired"][0] >= 11 and os.getpid() != parent:
            try:
                os.symlink(str(os.getpid()), marker)
                time.sleep(120)
            except FileExistsError:
                pass
        return {"lambda0": data["retired"][0] / 200}

    with ExitStack() as stack:
        address = start_scheduler(stack, tmp_path)
        words = address, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path
        pair = [
            start(stack, "-m", "distributed.cli.dask_worker", *LOCAL_ONLY, *words) for _ in "ab"
        ]
        client = stack.enter_context(distributed.Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        own = {"estimators": {"stalls": stalls_once}, "workers": None}
        remote = in_background(performance, SMALL_CHUNKS, scheduler=address, **own)
        wait_for(lambda: os.path.lexists(marker) or remote.done())
        assert not remote.done(), remote.result()
        (victim,) = [each for each in pair if each.pid == int(os.readlink(marker))]
        victim.kill()
        assert victim.wait() == -signal.SIGKILL
        assert remote.result(120).equals(performance(SMALL_CHUNKS, **own | {"workers": 1}))
        remote = in_background(performance, WEIBULL, scheduler=client, workers=None)
        assert remote.result(120).equals(performance(WEIBULL))
        assert len(client.nthreads()) == 1


OLDER_WORKER = """
import runpy
from distributed import versions

found = versions.get_package_info
versions.get_package_info = lambda names: found(names) | {"python": "3.9.1.final.0", "dask": "1.0"}
runpy.run_module("distributed.cli.dask_worker", run_name="__main__")
"""


@pytest.mark.filterwarnings("ignore:Mismatched versions")
def test_a_worker_of_other_versions_is_named(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    with ExitStack() as stack:
        address = start_scheduler(stack, tmp_path)
        words = address, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path
        start(stack, "-c", OLDER_WORKER, *LOCAL_ONLY, *words)
        client = stack.enter_context(distributed.Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(1, timeout=120)
        python = r"The worker at tcp://127.0.0.1:\d+ has Python 3.9, and this run has 3.\d\d"
        with pytest.raises(sojourn.InputError, match=python):
            sojourn.study(TABLE, scheduler=client, estimators={"mine": lambda data: {}})
        assert performance(TABLE, scheduler=client, workers=None).equals(performance(TABLE))
    assert "has Dask 1.0, and this run has" in capsys.readouterr().err


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as held:  # ours, and not listening
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(sojourn.InputError, match="no Dask scheduler answers"):
            sojourn.study(TABLE, scheduler=address)
        with pytest.raises(sojourn.InputError, match="cannot go with `scheduler`"):
            sojourn.study(TABLE, scheduler=address, workers=2)
