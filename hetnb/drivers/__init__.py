"""Which covariates drive it?"""
