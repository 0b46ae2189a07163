"""Comparing follow-up designs."""
