"""Comparing designs of a life test."""
