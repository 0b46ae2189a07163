"""Tests that show a reliability, or a mean life, with a stated confidence."""
