"""Reading files, data sets and simulated scenarios."""
