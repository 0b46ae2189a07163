"""Kim's five procedures against an independent run of 20,000 samples a setting.

python benchmarks/passage_kim.py [SAMPLES]; needs ../shared/reference/kim_coverage.csv.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from kim import TIMES, kim_process, log_length

from sojourn.passages.methods import procedures
from sojourn.passages.simulate import draw_paths

REFERENCE = Path(__file__).resolve().parents[2] / "shared/reference/kim_coverage.csv"
REFERENCE_SAMPLES = 20_000


def gaps(limits, truth, reference):
    """Ours minus the reference, in standard errors of that difference."""
    seen = {
        "too_high": limits.lower > truth,
        "too_low": limits.upper < truth,
        "mean_length": log_length(limits),
    }
    for name, values in seen.items():
        ours, theirs = values.mean(axis=0), reference[name].to_numpy()
        share = (ours * len(values) + theirs * REFERENCE_SAMPLES) / (
            len(values) + REFERENCE_SAMPLES
        )
        variance = values.var(axis=0) if name == "mean_length" else share * (1 - share)
        error = np.sqrt(variance * (1 / len(values) + 1 / REFERENCE_SAMPLES) + 1e-8 / 12)
        yield pd.DataFrame({"measure": name, "gap": ours - theirs, "z": (ours - theirs) / error})


def main(samples=20_000):
    times, found = np.array(TIMES), []
    settings = pd.read_csv(REFERENCE).groupby(["model", "theta", "n"])
    for seed, ((model, theta, subjects), reference) in enumerate(settings):
        process, rng = kim_process(model, theta), np.random.default_rng(seed)
        paths = draw_paths(process, subjects, samples, rng)
        paths, truth = paths.take(paths.visitors("2") >= 3), process.survival(times)
        for method, rows in reference.groupby("method"):
            extra = (rng,) if method == "bootstrap" else ()
            limits = getattr(procedures, method)(paths, times, *extra)(0.9)
            found += [each.assign(method=method) for each in gaps(limits, truth, rows)]
    table = pd.concat(found)
    summary = table.groupby(["method", "measure"]).agg(
        largest_gap=("gap", lambda gap: gap.abs().max()),
        mean_z=("z", "mean"),
        largest_z=("z", lambda z: z.abs().max()),
    )
    print(summary.round(4))
    size = table.z.abs()
    print(
        f"Of {len(size)} cells, {(size > 2).sum()} have |z| > 2, {(size > 3).sum()} have |z| > 3."
    )
    return int(size.max() > 4)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
