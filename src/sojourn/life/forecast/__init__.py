"""What a life fit says of the units still running, and of new ones."""
