"""What to do about it: variance models, inference, intervals, transformations."""
