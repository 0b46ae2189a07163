"""A life law on a design: its description, its likelihood and its fit."""
