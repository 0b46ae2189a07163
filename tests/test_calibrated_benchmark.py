"""The bookkeeping of benchmarks/calibrated_tails.py, and that its designs are what they say."""

from collections import Counter

import numpy as np
import pytest
from calibrated import measuring, page, verdicts
from calibrated.catalogue import DESIGNS


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_has_few_events_but_at_least_five(name):
    rng = np.random.default_rng(1)
    assert 5 <= np.mean([DESIGNS[name].draw(rng)[1] for _ in range(15)]) <= 18


def test_results_are_added_up_set_aside_and_shown(tmp_path):
    file, target, name = tmp_path / "tails.jsonl", tmp_path / "page.md", "plain-stopped"
    measuring.append(file, {"design": name, "block": 5, "counts": {"samples": 10, "failed": 20}})
    measuring.append(file, {"design": name})
    measuring.append(file, measuring.measure(name, 0))
    totals = {name: measuring.total(measuring.read(file)[name])}
    assert [totals[name][key] for key in ("samples", "lower", "upper", "failed")] == [10, 10, 10, 0]
    target.write_text(f"Before\n{page.BEGIN}\nstale\n{page.END}\nAfter\n")
    page.fill(target, totals)
    text = target.read_text(encoding="utf-8")
    assert name in text and "stale" not in text and text.endswith("After\n")
    assert target.with_suffix(".png").exists()


@pytest.mark.parametrize(
    ("extra", "faults"), [({"too_high": 40}, 0), ({"too_low": 50}, 1), ({"failed": 3}, 1)]
)
def test_only_a_clear_excess_is_a_fault(extra, faults):
    assert len(verdicts.faults({"any": Counter(lower=1000, upper=1000, **extra)})) == faults


@pytest.mark.parametrize(
    ("name", "number"),
    [
        ("mixture-weak", 148),  # a survival within 1e-10 of 1
        ("mixture-weak", 417),  # held fits on an edge
        ("late-20", 484),  # a profile that levels off with a noisy slope
        ("steps-lognormal", 456),  # a profile with a cliff
    ],
)
def test_awkward_profiles_give_both_limits(name, number):
    counts = measuring.outcome(DESIGNS[name], number)
    assert (counts["lower"], counts["upper"], counts["failed"]) == (1, 1, 0)
