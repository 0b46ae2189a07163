"""Ledgers, curves and terms, read and checked."""
