"""Diagnose a file without writing any Python."""

from hetnb.cli import main


def test_cli_from_the_notebook():
    assert main(["diagnose", "gala", "Species ~ Elevation + Adjacent"]) == 0

    assert main(["diagnose", "gala", "Species ~ Elevaton"]) == 2
