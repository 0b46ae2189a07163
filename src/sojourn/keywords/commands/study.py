from sojourn.keywords.common import RESULT_FLAGS
from sojourn.keywords.flags import Command, Flag

COMMAND = Command(
    "study",
    "Run a simulation study from its TOML file, or a paper's by name: baklizi-1997, "
    "hoyland-1967, kim-1987, sidik-1979 or white-1977.",
    {
        "Options": (
            Flag(
                "replications",
                "N",
                "Replicates of each setting, in place of the file's.",
                "0 gives only the exact values. An experiment whose file says 0 stays exact.",
            ),
            Flag(
                "experiment",
                "NAME",
                "Run only this experiment of the file.",
                "Its numbers are those of the whole run.",
                repeats=True,
            ),
            Flag(
                "method",
                "NAME",
                "Run only this method of the file, and any `estimators`.",
                "Its numbers are those of the whole run.",
                repeats=True,
            ),
            Flag(
                "workers",
                "N",
                "Local processes; `SOJOURN_THREADS`, or one for each core, by default.",
                "Away from Linux, a call from Python uses threads. Windows allows 61 processes.",
            ),
            Flag(
                "scheduler",
                "ADDRESS",
                "Run on the Dask cluster whose scheduler is here.",
                "Python also takes a `distributed.Client`.",
            ),
            Flag("checkpoint", "DIR", "Keep finished chunks in this folder, and resume from it."),
        ),
        "Result": RESULT_FLAGS,
    },
    Flag(
        "file",
        "FILE",
        "The study file, or the name of a paper.",
        "In Python it may also be a dict with the same keys.",
    ),
)
