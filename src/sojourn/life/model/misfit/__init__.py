"""Whether the model fits: a quick screen, and tests that are simulated."""
