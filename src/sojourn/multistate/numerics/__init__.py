"""The arithmetic of Markov models."""
