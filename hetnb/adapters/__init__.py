"""Other libraries' results, read into one plain record."""
