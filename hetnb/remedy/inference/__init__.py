"""Tests and intervals that allow for heteroscedasticity."""
