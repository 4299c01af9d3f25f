"""Titles above, units and notes below, row names, and repeated or empty headers."""

from hetnb.base.errors import collecting
from hetnb.io.layout import find_end, find_layout
from hetnb.io.sources import Choices


def test_the_table_is_found_among_a_title_units_a_total_and_a_source():
    page = [
        ["Plant survey", "", ""],
        ["", "", ""],
        ["Island", "Species", "Area"],
        ["", "(count)", "km²"],
        ["Baltra", "58", "25.09"],
        ["Bartolome", "31", "1.24"],
        ["Caldwell", "3", "0.21"],
        ["Total", "92", "26.54"],
        ["Source: field notes", "", ""],
    ]
    with collecting(quiet=True) as notes:
        layout = find_layout(page, range(1, 10), Choices())
        body = page[layout.start :]
        body = body[: find_end(body, layout.profile, Choices())]

    assert layout.names == page[2] and body == page[4:7] and len(notes) == 3
