"""Each command's keywords, described once for its help, its docstring and its reference page."""
