from sojourn.keywords.common import COMMON, TABLE, limit_flags
from sojourn.keywords.flags import Command, Flag

COMMAND = Command(
    "followup",
    "Rates of death, recovery, relapse and loss from reduced follow-up records.",
    {
        "Study": (
            Flag(
                "design",
                "NAME",
                "What was recorded: `I`, `II`, `IIa`, `IIb`, `IIc`, `III`, `IV`, `A`, `B`, `C` "
                "or `D`. Required.",
            ),
            Flag(
                "duration",
                "T",
                "The length of the study, in the unit of the file's times and of the rates.",
                "Designs IV and D need it only to simulate.",
            ),
            Flag(
                "entry",
                "HOW",
                "`fixed` (all at the start), `uniform`, or a column of entry times.",
                "Uniform entry is spread evenly over the duration, and is not recorded. Entry "
                "times run from 0 to under the duration. Designs A to D imply `uniform`; the "
                "others default to `fixed`.",
            ),
            Flag(
                "zero", "RATE", "A rate that is known to be zero, such as `relapse`.", repeats=True
            ),
        ),
        "Columns": (
            Flag("state", "COL", "The end state: sick, healthy, dead or lost."),
            Flag("recoveries", "COL", "The number of recoveries."),
            Flag("time", "COL", "From entry to death; in design C also to the end, if still sick."),
            Flag("time_sick", "COL", "Total time sick, in designs IV and D."),
            Flag("time_healthy", "COL", "Total time healthy, in designs IV and D."),
            Flag("count", "COL", "The number of subjects in the row."),
        ),
        "Limits and checks": limit_flags(
            "The default is `lr`; design I has none, and takes `wald`.", "The default is 1,999."
        ),
        **COMMON,
    },
    TABLE,
)
