"""Keywords to calls, a file for each command."""
