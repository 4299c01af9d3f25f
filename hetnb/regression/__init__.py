"""Formulas, least squares, the sandwich and other libraries' models."""
