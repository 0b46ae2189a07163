"""The designs behind calibrated_tails.py, and what it shares with calibrated_speed.py."""
