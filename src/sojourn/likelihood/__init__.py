"""What the results of all likelihood models share: tables of estimates, checks and saving."""
