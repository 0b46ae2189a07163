from sojourn.keywords.common import RESULT_FLAGS
from sojourn.keywords.flags import Command, Flag

COMMAND = Command(
    "plan followup",
    "Compare follow-up designs: variances, efficiencies and the subjects needed.",
    {
        "Options": (
            Flag(
                "death",
                "RATE",
                "The expected rate from sick to dead.",
                "A rate that is left out, or 0, is taken as known to be zero.",
            ),
            Flag("recovery", "RATE", "The expected rate from sick to healthy."),
            Flag("relapse", "RATE", "The expected rate from healthy to sick."),
            Flag("loss", "RATE", "The expected rate from healthy to lost."),
            Flag(
                "duration", "T", "The length of the study, in the rates' unit of time (default: 1)."
            ),
            Flag(
                "entry",
                "HOW",
                "`fixed` (the default) compares designs I to IV, and `uniform` A to D.",
            ),
            Flag(
                "design",
                "NAME",
                "Compare only this design with the complete one.",
                "One of A to D implies uniform entry.",
                repeats=True,
            ),
            Flag(
                "visits",
                "K",
                "Add the design `visits-K`, with K evenly spaced visits.",
                "The default is 1, 2, 3 and 4, or none with `--design`.",
                repeats=True,
            ),
            Flag("timed_deaths", None, "The designs with visits also record the time of death."),
            Flag(
                "precision",
                "SHARE",
                "The wanted half-width of an interval, as a share of the rate (default: 0.2).",
            ),
        ),
        "Result": RESULT_FLAGS,
    },
    None,
)
