"""The likelihood of visits and of hidden states, compiled for batches of simulated copies."""
