from sojourn.keywords.common import RESULT_FLAGS
from sojourn.keywords.flags import Command, Flag

COMMAND = Command(
    "examples",
    "List the shipped data and study files, or copy them out.",
    {
        "Options": (
            Flag("to", "FOLDER", "Copy into this folder: the file named, or else all of them."),
        ),
        "Result": RESULT_FLAGS,
    },
    Flag(
        "name", "[NAME]", "The file to copy out.", "A paper's study comes with its printed values."
    ),
)
