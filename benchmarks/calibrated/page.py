"""The table and the figure for the manual."""

from collections import Counter

from matplotlib.figure import Figure

from calibrated import verdicts
from calibrated.catalogue import DESIGNS

BEGIN, END = "<!-- results begin -->", "<!-- results end -->"
HEADINGS = (
    *("Family", "Design", "Data; quantity", "Events", "Samples"),
    *("Too high, %", "Too low, %", "Failed, %", "No estimate, %"),
)


def _cell(tail):
    text = f"{100 * tail.rate:.1f} ± {100 * tail.error:.1f}"
    if tail.exceeds(verdicts.MOST):
        return f"**{text}**"
    return f"{text}, cautious" if tail.rate < verdicts.CAUTIOUS else text


def table(totals):
    rows = [HEADINGS, ["---"] * len(HEADINGS)]
    for name, counts in totals.items():
        design, samples = DESIGNS[name], counts["samples"]
        sizes = f"{counts['events'] / samples:.1f}", f"{samples:,}"
        failed, missing = verdicts.failed(counts).rate, counts["no_estimate"] / samples
        tails = map(_cell, verdicts.tails(counts).values())
        lost = f"{100 * failed:.2f}", f"{100 * missing:.1f}"
        rows.append([design.family, f"`{name}`", design.about, *sizes, *tails, *lost])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def summary(totals):
    counts = sum(totals.values(), Counter())
    (high, low), failed = verdicts.tails(counts).values(), verdicts.failed(counts)
    faults = verdicts.faults(totals) or ["No tail exceeds 3.2% beyond Monte Carlo error."]
    sentences = [
        f"Of the {len(DESIGNS)} designs, {len(totals)} were run, on {counts['samples']:,} samples "
        f"and in {counts['seconds'] / 60:.1f} minutes of CPU time.",
        f"Together their intervals were too high in {high.rate:.2%} of samples and too low in "
        f"{low.rate:.2%}, and {failed.count:,} of {failed.of:,} searches failed.",
        f"In {counts['other_method']:,} samples the limits came from another method.",
    ]
    return " ".join(sentences + faults)


def draw(totals, path):
    figure = Figure(figsize=(8.5, 1.3 + 0.19 * len(totals)), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, side in zip(panels, ("too high", "too low"), strict=True):
        axes.axvspan(100 * verdicts.CAUTIOUS, 100 * verdicts.MOST, color="0.9")
        axes.axvline(100 * verdicts.PROMISED, color="0.4", linewidth=0.8)
        for place, counts in enumerate(totals.values()):
            tail = verdicts.tails(counts)[side]
            colour = "#c0392b" if tail.exceeds(verdicts.MOST) else "#1f5f8b"
            face = "white" if tail.rate < verdicts.CAUTIOUS else colour
            style = {"fmt": "o", "markersize": 4, "color": colour, "markerfacecolor": face}
            axes.errorbar(100 * tail.rate, place, xerr=200 * tail.error, linewidth=1, **style)
        axes.set_xlabel(f"Intervals that are {side}, %")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_yticks(range(len(totals)), list(totals), fontsize=8)
    panels[0].set(ylim=(len(totals) - 0.3, -0.7), xlim=(-0.2, None))
    figure.suptitle(
        "How often calibrated 95% limits miss\nBars are two Monte Carlo errors. The band is 1.8 to "
        "3.2%. Open points are cautious.",
        fontsize=10,
    )
    figure.savefig(path, dpi=110)


def fill(page, totals):
    """Rewrite the marked part of the page, and put the figure beside it."""
    before, rest = page.read_text(encoding="utf-8").split(BEGIN)
    picture = page.with_suffix(".png")
    draw(totals, picture)
    figure = f"![The two tails of each design, with their Monte Carlo errors]({picture.name})"
    parts = before + BEGIN, summary(totals), figure, table(totals), END + rest.split(END)[1]
    page.write_text("\n\n".join(parts), encoding="utf-8")
