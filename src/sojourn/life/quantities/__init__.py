"""What is estimated of a life model."""
