"""The renewal equation, solved with the nonparametric kernel."""
