"""The site: Quarto renders it, and these modules prepare, finish and check its pages."""
