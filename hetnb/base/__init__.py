"""Errors, argument checks, result types and the look of plots."""
