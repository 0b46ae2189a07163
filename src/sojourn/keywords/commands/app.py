from sojourn.keywords.flags import Command, Flag

COMMAND = Command(
    "app",
    "Open a page in your browser, on which to analyse a file without typing commands.",
    {
        "Options": (
            Flag("port", "N", "Listen on this port; 0, the default, takes a free one."),
            Flag("no_browser", None, "Print the link, and open no browser."),
        ),
    },
    None,
)
