"""Seconds for the whole command, from starting Python to printing: the best of three runs.

python benchmarks/passage_speed.py; the intensive-care rows need ../shared/data/icu.csv.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from kim import kim_process

ICU = Path(__file__).resolve().parents[2] / "shared/data/icu.csv"
TARGET = 3.0


def seconds(*words):
    started = time.perf_counter()
    command = [sys.executable, "-m", "sojourn", "passage", *map(str, words)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def main():
    with tempfile.TemporaryDirectory() as folder:
        large = Path(folder) / "paths.csv"
        kim_process("hypoexponential", 0.5).simulate(100_000).to_csv(large, index=False)
        many = (large, "--times", "0.5,1,1.5,2,3,4", "--interval", "none")
        cases = {
            "100,000 paths, no limits, semi-markov": (*many, "--method", "semi-markov"),
            "100,000 paths, no limits, all methods": many,
        }
        if ICU.exists():
            icu = (ICU, "--time", "days", "--start", "ventilated", "--times", "5,10,20,40")
            icu += ("--interval", "bootstrap", "--replications", 1000)
            cases["icu.csv, 1,000 replicates, semi-markov"] = (*icu, "--method", "semi-markov")
            cases["icu.csv, 1,000 replicates, all methods"] = icu
        found = {name: min(seconds(*words) for _ in range(3)) for name, words in cases.items()}
    for name, taken in found.items():
        print(f"{name}: {taken:.2f} s")
    return int(max(found.values()) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
