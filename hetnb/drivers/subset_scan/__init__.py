"""Doss and McFowland's subset scan."""
