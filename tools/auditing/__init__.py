"""The audit of the report's advice on real tables."""
