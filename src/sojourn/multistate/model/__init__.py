"""The likelihoods of Markov models, and their fit."""
