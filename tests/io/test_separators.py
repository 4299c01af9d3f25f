"""Which character separates the columns of a text file."""

from hetnb.io.separators import SPACES, find_separator, guess_separator
from hetnb.io.sources import Choices


def test_the_separator_that_leaves_whole_cells_wins():
    assert guess_separator(["plot;yield", "a;1,5", "b;2,5"]) == ";"
    assert guess_separator(["plot,yield", "Plot 1,5", "Plot 2,7"]) == ","
    assert guess_separator(['"x" "y"', '"1" 0,5 2', '"2" 1,5 3']) == SPACES
    assert guess_separator(["yield", "1,5", "2,5"]) is None


def test_a_declared_separator_is_used():
    assert find_separator(b"sep=|\na,b|c\n", [b"sep=|\n"], Choices(), "")[0] == "|"
