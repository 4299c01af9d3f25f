"""The diagnosis and its report."""
