"""A file for each command. A flag that is not given leaves the function's default."""
