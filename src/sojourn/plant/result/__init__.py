"""What the plant commands return."""
