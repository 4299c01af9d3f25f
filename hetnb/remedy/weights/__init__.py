"""Variance functions and feasible generalised least squares."""
