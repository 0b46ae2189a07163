"""What is estimated of a Markov model."""
