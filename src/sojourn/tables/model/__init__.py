"""Hazard laws fitted to a life table, and the choice among them."""
