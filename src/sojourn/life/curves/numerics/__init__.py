"""The arithmetic of curves: arrays in, arrays out."""
