"""How drawn lives are censored and inspected."""
