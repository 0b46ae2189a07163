"""How often calibrated 95% limits miss, on small designs of every family.

    python benchmarks/calibrated_tails.py run tails.jsonl [--only 'table-*'] [--scale 2] [--redo]
    python benchmarks/calibrated_tails.py report tails.jsonl [--page docs/benchmarks/calibrated.md]
    python benchmarks/calibrated_tails.py sample late-30 17

`run` adds to the file until each design has had its CPU time, so it can be stopped and begun again.
`run` and `report` exit with 1 if a promise is broken; docs/benchmarks/calibrated.md has the rules.
"""

import argparse
import os
import sys
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from fnmatch import fnmatchcase
from itertools import count
from multiprocessing import get_context
from pathlib import Path

from calibrated import measuring, page, verdicts
from calibrated.catalogue import DESIGNS


def run(path, names, scale, workers):
    """The design that has had least of its time goes next, so a run cut short is an even one."""
    blocks, running = measuring.read(path), {}
    spent = {name: measuring.total(blocks[name])["seconds"] for name in names}
    os.environ.update(SOJOURN_THREADS="1", OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        while True:
            shares = {name: spent[name] / (scale * DESIGNS[name].seconds) for name in names}
            due = [name for name in names if shares[name] < 1]
            while due and len(running) < workers:
                name = min(due, key=lambda each: (each in running.values(), shares[each]))
                block = next(number for number in count() if number not in blocks[name])
                blocks[name][block] = None
                running[pool.submit(measuring.measure, name, block)] = name
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                measuring.append(path, line := future.result())
                spent[running.pop(future)] += line["counts"]["seconds"]


def report(path, names, target):
    blocks = measuring.read(path)
    totals = {name: measuring.total(blocks[name]) for name in names if blocks[name]}
    if not totals:
        sys.exit(f"{path} has no results for these designs.")
    print(page.table(totals), page.summary(totals), sep="\n\n")
    if target:
        page.fill(target, totals)
    return int(bool(verdicts.faults(totals)))


def parser():
    whole = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = whole.add_subparsers(dest="command", required=True)
    running, reporting, sample = map(commands.add_parser, ("run", "report", "sample"))
    for each in running, reporting:
        each.add_argument("file", type=Path, help="the results, a line for each block of samples")
        each.add_argument("--only", nargs="+", default=["*"], help="names of designs, or patterns")
        each.add_argument("--page", type=Path, help="the page whose marked part is to be filled")
    running.add_argument("--scale", type=float, default=1.0, help="times each design's CPU time")
    running.add_argument("--redo", action="store_true", help="set aside these designs' results")
    running.add_argument("--workers", type=int, default=os.cpu_count())
    sample.add_argument("design", choices=DESIGNS, metavar="design")
    sample.add_argument("number", type=int, help="such as one of a block's failed_samples")
    return whole


def main():
    options = parser().parse_args()
    if options.command == "sample":
        print(dict(measuring.outcome(DESIGNS[options.design], options.number)))
        return 0
    names = [name for name in DESIGNS if any(fnmatchcase(name, each) for each in options.only)]
    if options.command == "run":
        for name in names if options.redo else ():
            measuring.append(options.file, {"design": name})
        run(options.file, names, options.scale, options.workers)
    return report(options.file, names, options.page)


if __name__ == "__main__":
    sys.exit(main())
