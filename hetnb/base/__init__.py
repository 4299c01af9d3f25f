"""Errors, result types, multiplicity and the look of plots."""
