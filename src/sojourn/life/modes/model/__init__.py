"""The joint likelihood of competing modes, and its fit."""
