"""Reading files and taking in tables."""
