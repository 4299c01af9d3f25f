"""Parse the body of a text file at full speed, and check that nothing was lost."""

import io

from hetnb.base.errors import collecting
from hetnb.io.bulk import Body, parse_body


def test_bulk_from_the_notebook():
    rows = b"1,2,3\n4,6\n"
    body = Body(io.BytesIO(rows), (0, len(rows)), 1, ",")
    with collecting(quiet=True) as notes:
        parse_body(body, 3, set(), ".")

    assert body.count() == (2, 3) and "line 2" in notes[0]
    print(*notes)
