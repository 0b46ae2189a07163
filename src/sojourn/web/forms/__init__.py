"""From the commands' declarations to fields, and from filled fields to a call."""
