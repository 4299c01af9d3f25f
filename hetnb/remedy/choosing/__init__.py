"""Comparing remedies."""
