"""Compiled numerics for batches. A plain fit never imports them."""
