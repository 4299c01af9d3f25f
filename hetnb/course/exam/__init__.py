"""A bank of examination questions, whose numbers vary with a seed, with worked solutions."""
