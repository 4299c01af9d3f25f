"""The other tests for heteroscedasticity."""
