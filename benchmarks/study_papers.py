"""The papers' studies at length: against independent runs, and against the printed values.

python benchmarks/study_papers.py [PAPER ...]
"""

import sys
from pathlib import Path

import sojourn

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from studies import references  # noqa: E402

FOLDER = ROOT / "tests/reference"


def against_reference(gaps):
    size = gaps.abs()
    print(
        f"  reference: {len(size):,} cells, {(size > 3).sum()} beyond 3 standard errors, "
        f"largest {size.max():.2f}, root mean square {(size**2).mean() ** 0.5:.2f}"
    )
    return size.max(skipna=False) < 4.5


def against_print(rows):
    missed = rows[~rows["agrees"]]
    print(f"  printed: {rows['agrees'].sum():,} of {len(rows):,} reproduced")
    print(missed["erratum"].fillna(missed["caveat"]).value_counts().to_string())
    unexplained = missed[missed["erratum"].isna() & missed["caveat"].isna()]
    print(unexplained.dropna(axis=1, how="all").to_string(index=False))


def baklizi():
    return against_reference(references.baklizi(FOLDER))


def kim():
    keywords = {"method": references.KIM_METHODS, "experiment": "coverage", "replications": 2000}
    against_print(sojourn.study("kim-1987", **keywords).tables["comparison"])
    return against_reference(references.kim(FOLDER, replications=2000))


def sidik():
    against_print(
        sojourn.study("sidik-1979", method="mle", replications=10_000).tables["comparison"]
    )
    gaps, exact = references.sidik(FOLDER, replications=40_000)
    print(f"  asymptotic variances within {exact:.1e} of the reference")
    return against_reference(gaps) and exact < 1e-4


def white():
    rows = references.white(replications=2000)
    against_print(rows)
    return rows.query("measure == 'mean'")["agrees"].all()


def main(names):
    papers = {each.__name__: each for each in (baklizi, kim, sidik, white)}
    met = []
    for name in names or papers:
        print(name, flush=True)
        met.append(papers[name]())
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
