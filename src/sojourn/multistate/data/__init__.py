"""Long data and keywords to checked steps between states."""
