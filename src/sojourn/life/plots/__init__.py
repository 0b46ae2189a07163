"""The plots of a life fit."""
