"""The time of one calibrated interval, both limits of one quantity, on each shipped example.

    python benchmarks/calibrated_speed.py ['table*' ...]

Each interval has its default number of simulated samples, and comes after a small one that loads
or compiles the solver. Run it on a quiet machine. It exits with 1 if one takes 5 seconds or more.
"""

import sys
import time
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from calibrated import asking
from calibrated.lives import quantile, survival

from sojourn.inference.chunks import thread_count
from sojourn.laws.hazards import LAWS

EXAMPLES = Path(__file__).parents[1] / "examples"
MOST_SECONDS = 5.0


def fit_cases():
    """The name of a case, its file, and how to ask."""
    hours, counts = {"time": "hours", "event": "failed"}, {"event": "event", "count": "count"}
    wheels = {"time": "lower", "upper": "upper", "count": "count"}
    returns = {"time": "days", "event": "failed", "count": "count"}
    heat = {"formula": "arrhenius(celsius)"}
    yield "B10", "fans", quantile(0.1, **hours)
    for dist in "gamma", "gengamma":
        yield f"B10, {dist}", "fans", quantile(0.1, dist=dist, **hours)
    yield "B10, threshold", "fans", quantile(0.1, threshold=True, **hours)
    yield "B10", "bearing_cage", quantile(0.1, time="hours", **counts)
    yield "B10", "motors", quantile(0.1, at={"celsius": 130}, **heat, **hours)
    designs = {"time": "cycles", "formula": "design", "dist": "normal", "at": {"design": "New"}}
    yield "B10", "snubbers", quantile(0.1, **designs, **counts)
    yield "survival", "turbine_wheels", survival(20, **wheels)
    for dist in "gamma", "gompertz":
        yield f"B10, {dist}", "turbine_wheels", quantile(0.1, dist=dist, **wheels)
    yield "survival", "field_returns_simulated", survival(1825, **returns)
    yield "survival, limited", "field_returns_simulated", survival(1825, limited=True, **returns)
    yield "survival", "nevada_chart", survival(6, nevada=True)
    steps = {"id": "unit", "entry": "start", "time": "stop", "event": "failed"}
    yield "B10", "step_stress", quantile(0.1, at={"volts": 2}, formula="log(volts)", **steps)
    modes = {"time": "hours", "mode": "mode", "mode_dist": {"dielectric": "lognormal"}}
    yield "B10, modes", "capacitors_simulated", quantile(0.1, at={"celsius": 85}, **heat, **modes)


def states_cases():
    ask = partial(partial, asking.named, command="states")
    liver = {"time": "years", "exact": "dead", "state_set": "alive=mild,severe"}
    grafts = {"time": "years", "exact": "failed", "initial": "clear"}
    grafts["transitions"] = "clear:narrowed,clear:failed,narrowed:failed"
    misread = {"misread": "clear:narrowed,narrowed:clear"}
    marker = {"state": "outcome", "marker": "flow"}
    ward = {"time": "days", "exact": "all", "horizon": 7}
    pumps = {"id": "pump", "time": "months", "exact": "all"}
    yield "rate", "liver_visits", ask(name="rate mild:severe", **liver)
    yield "mean passage", "liver_visits", ask(name="mean passage from mild to dead", **liver)
    yield "rate, misread", "grafts_simulated", ask(name="rate clear:narrowed", **grafts, **misread)
    yield "rate, marker", "grafts_simulated", ask(name="rate clear:narrowed", **grafts, **marker)
    yield "probability", "ward_paths", ask(name="probability icu:home after 7", **ward)
    yield "rate", "pumps_simulated", ask(name="rate running:worn", **pumps)


def followup_cases():
    ask = partial(partial, asking.named, name="relapse", command="followup", duration=3)
    for file, designs in (
        ("followup_totals", ["I", "IV"]),
        ("followup_subjects", ["II", "IIa", "IIb", "IIc", "III", "IV"]),
        ("followup_staggered", ["A", "B", "C"]),
        ("followup_totals", ["D"]),
    ):
        for design in designs:
            yield f"relapse, design {design}", file, ask(design=design)
    yield (
        "relapse, design III, entry times",
        "followup_staggered",
        ask(design="III", entry="entered"),
    )


def table_cases():
    ask = partial(partial, asking.table, name="average_life")
    for law in LAWS:
        yield f"average life, {law}", "white_appendix_c", ask(law=law)
    fans = {"time": "hours", "event": "failed", "grid": 2000}
    yield "average life, weibull", "fans", ask(law="weibull", **fans)


def passage_cases():
    pumps = {"id": "pump", "time": "months", "times": 24}
    ward = {"time": "days", "start": "icu", "to": "home", "times": 7}
    for method in "markov", "parametric":
        ask = partial(partial, asking.passage, method=method)
        for name in "survival", "quantile", "mean":
            yield f"{name}, {method}", "pumps_simulated", ask(name=name, **pumps)
        for name in "survival", "quantile":
            yield f"{name}, {method}", "ward_paths", ask(name=name, **ward)


def seconds(file, ask):
    """On the clock and of the CPU, with the limits."""
    limits = ask(EXAMPLES / f"{file}.csv")
    limits(replications=39)
    began = time.perf_counter(), time.process_time()
    row = limits()
    return time.perf_counter() - began[0], time.process_time() - began[1], row


def main(patterns):
    print(f"Threads: {thread_count()}\n")
    print("| Command | Example | Quantity | Seconds | CPU seconds | Limits |\n" + "|---" * 6 + "|")
    slowest = 0.0
    for command, cases in (
        ("fit", fit_cases),
        ("states", states_cases),
        ("followup", followup_cases),
        ("table", table_cases),
        ("passage", passage_cases),
    ):
        for name, file, ask in cases():
            if any(fnmatchcase(f"{command} {file} {name}", each) for each in patterns):
                clock, cpu, row = seconds(file, ask)
                slowest = max(slowest, clock)
                figures = f"{clock:.1f} | {cpu:.1f} | {row['lower']:.4g} to {row['upper']:.4g}"
                print(f"| `{command}` | `{file}.csv` | {name} | {figures} |", flush=True)
    return int(slowest >= MOST_SECONDS)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or ["*"]))
