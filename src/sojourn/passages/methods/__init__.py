"""A file or folder for each method, and what they share."""
