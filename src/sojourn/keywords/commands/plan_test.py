from sojourn.keywords.common import RESULT_FLAGS
from sojourn.keywords.flags import Command, Flag

COMMAND = Command(
    "plan test",
    "Compare designs of a life test: variances, expected failures and the units needed.",
    {
        "Options": (
            Flag(
                "precision",
                "SHARE",
                "How far the upper limit of the life at use stress may lie above its estimate, "
                "as a share of it (default: 0.2).",
            ),
            Flag(
                "replications", "N", "Simulated runs of each design (default: 2,000; 0 for none)."
            ),
        ),
        "Result": RESULT_FLAGS,
    },
    Flag(
        "file", "FILE.toml", "The plan file.", "In Python it may also be a dict with the same keys."
    ),
)
