"""Variance-stabilising transformations."""
