"""What all compiled code shares. Only `loaded` can be imported without waiting for Numba."""
