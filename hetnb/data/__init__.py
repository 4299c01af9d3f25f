"""Bundled data sets and simulated scenarios."""
