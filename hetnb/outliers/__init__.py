"""Is it only a few odd rows? The forward search."""
