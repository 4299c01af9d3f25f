"""The builder behind tools/build_site.py."""
