"""Time `plant aged` and `plant study`, from start to exit, on a million rows in 150 accounts."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from sojourn import plant

ROWS, ACCOUNTS = 1_000_000, 150
CURVES = ("L0", "L2", "L3", "S1", "S4", "R1", "R2.5", "R3", "R5", "O1")


def ledger(truths):
    """Simulated accounts in random order, with entries split until there are enough rows."""
    parts = {
        account: plant.simulate(curve=f"{life}-{curve}", years="1900-2020", seed=account).tables[
            "ledger"
        ]
        for account, (life, curve) in enumerate(truths)
    }
    rows = pd.concat(parts, names=["account"]).reset_index(0).reset_index(drop=True)
    random = np.random.default_rng(1)
    pieces = 1 + random.multinomial(ROWS - len(rows), np.full(len(rows), 1 / len(rows)))
    rows["amount"] *= 1000 / pieces
    return rows.loc[rows.index.repeat(pieces)].sample(frac=1, random_state=1)


def side_files(rows, truths, folder):
    """Terms and a salvage history for every account, so that each exhibit is whole."""
    terms = pd.DataFrame({"curve": [f"{life}-{curve}" for life, curve in truths]})
    terms = terms.assign(group=terms.index // 30, net_salvage=-20, reserve=5e7, present_rate=2.5)
    terms.assign(present_curve="40-R2").to_csv(folder / "terms.csv", index_label="account")
    recent = rows.query("type == 'retirement' and year > 1990")
    retired = -recent.groupby(["account", "year"])["amount"].sum()
    history = {"retirements": retired, "removal": 0.25 * retired, "salvage": 0.05 * retired}
    pd.DataFrame(history).to_csv(folder / "salvage.csv")


def timed(words, folder, runs):
    seconds, before = [], os.times()
    for _ in range(runs):
        start = time.perf_counter()
        command = [sys.executable, "-m", "sojourn", "plant", *words.split()]
        output = subprocess.run(command, capture_output=True, check=True, cwd=folder).stdout
        seconds.append(time.perf_counter() - start)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user
    print(f"{words}\n  seconds: median {median(seconds):.1f}, slowest {max(seconds):.1f}")
    print(f"  CPU seconds a run: {(cpu - before.children_system) / runs:.1f}")
    return output


def main(runs=3):
    truths = [(15 + account // 3, CURVES[account % len(CURVES)]) for account in range(ACCOUNTS)]
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), ledger(truths)
        rows.to_csv(folder / "ledger.csv", index=False)
        side_files(rows, truths, folder)
        tables = json.loads(timed("aged ledger.csv --json", folder, runs))["tables"]
        inputs, outputs = "--terms terms.csv --salvage salvage.csv", "--report s.html --out s.xlsx"
        timed(f"study ledger.csv {inputs} {outputs}", folder, runs)
        print(f"  plots in the report: {(folder / 's.html').read_text('utf-8').count('<img')}")
    found = [(row, *truths[int(row["account"])]) for row in tables["accounts"]]
    print(f"{ROWS:,} rows, {len(found)} accounts, {len(tables['curves']) // len(found)} curves")
    print(f"curves recovered: {sum(row['curve'] == curve for row, _, curve in found)}")
    print(f"worst life: {max(abs(row['average_life'] / life - 1) for row, life, _ in found):.2%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
