"""`sojourn app`: the local page. It calls the commands, and holds no statistics of its own."""
