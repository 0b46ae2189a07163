"""The Markov renewal equation, and what is read from its solution."""
