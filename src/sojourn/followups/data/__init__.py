"""Records of subjects, or totals, checked against a design."""
