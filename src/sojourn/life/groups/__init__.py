"""`sojourn fit --by`: a separate life fit for each group."""
