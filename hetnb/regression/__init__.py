"""Least squares, the sandwich and prediction."""
