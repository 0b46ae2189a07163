"""Newton's method for batches of location-scale models, compiled by Numba."""
