"""Seeded samples of a design, each analysed as a user's data, and the file of their tallies.

The file has a line of JSON for each block of samples. It is only ever added to.
"""

import json
import math
import time
import warnings
import zlib
from collections import Counter
from functools import cache

import numpy as np

import sojourn
from calibrated.catalogue import DESIGNS

BLOCK = 10


def outcome(design, number, replications=None):
    """What became of the sample with this number, as counts."""
    rng = np.random.default_rng([zlib.crc32(design.name.encode()), number])
    data, events = design.draw(rng)
    counts = Counter(samples=1, events=events)
    try:
        limits = design.ask(data)
    except (sojourn.NotEstimableError, sojourn.InputError):
        return counts + Counter(no_estimate=1)
    row = limits(replications=replications or design.replications, seed=int(rng.integers(2**31)))
    if row["interval"] == "none" or row.get("lower_status") == "no_estimate":
        return counts + Counter(no_estimate=1)
    counts["other_method"] = int(row["interval"] != "calibrated")
    for end, miss, sign in ("lower", "too_high", 1), ("upper", "too_low", -1):
        if math.isnan(row[end]):
            counts["failed"] += 1
        else:
            counts[end] += 1
            counts[miss] += int(sign * (row[end] - design.truth) > 0)
    return counts


def _counted(design, number, replications=None):
    """A crash or a leaked warning fails both searches, and does not end a long run."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            return outcome(design, number, replications)
    except Exception as error:
        print(f"{design.name}, sample {number}: {error!r}", flush=True)
        return Counter(samples=1, failed=2)


@cache
def _warm_up(name):
    """So that loading and compiling are not charged to the design."""
    _counted(DESIGNS[name], 0, 39)


def measure(name, block):
    _warm_up(name)
    began, numbers = time.process_time(), range(block * BLOCK, (block + 1) * BLOCK)
    found = {number: _counted(DESIGNS[name], number) for number in numbers}
    return {
        "design": name,
        "block": block,
        "counts": sum(found.values(), Counter(seconds=round(time.process_time() - began, 3))),
        "failed_samples": [number for number, counts in found.items() if counts["failed"]],
    }


def append(path, line):
    with path.open("a", encoding="utf-8") as file:
        file.write(json.dumps(line) + "\n")


def read(path):
    """For each design, the counts of each block. A line without a block sets aside those before."""
    blocks = {name: {} for name in DESIGNS}
    for text in path.read_text(encoding="utf-8").splitlines() if path.exists() else ():
        line = json.loads(text)
        own = blocks.get(line["design"], {})
        if "block" in line:
            own[line["block"]] = Counter(line["counts"])
        else:
            own.clear()
    return blocks


def total(blocks):
    return sum(blocks.values(), Counter())
