"""What each design records, and its likelihood or moments."""
