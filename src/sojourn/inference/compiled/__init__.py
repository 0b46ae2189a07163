"""The search of `newton.py`, compiled. A family supplies only its likelihood."""
