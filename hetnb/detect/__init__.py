"""Is the variance constant? Plots and tests."""
