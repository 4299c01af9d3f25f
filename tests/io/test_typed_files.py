"""Formats that record each column's type, and what becomes of their labels."""

import io

import pandas as pd

from hetnb.base.errors import collecting
from hetnb.io.sources import Choices
from hetnb.io.typed_files import labelled, read_stata


def test_typed_files_from_the_notebook():
    dose = labelled("dose", pd.Series([3, 1, 2]), {1: "low", 2: "medium", 3: "high"}, Choices())
    with collecting(quiet=True) as notes:
        age = labelled("age", pd.Series([34, 99, 51]), {99: "refused"}, Choices())

    assert list(dose.cat.categories) == ["low", "medium", "high"]
    assert age.tolist() == [34, 99, 51]
    print(*notes)

    doses = pd.DataFrame({"dose": dose, "response": [7.5, 2.25, 4.0]})
    doses.to_stata(saved := io.BytesIO(), write_index=False)
    again = read_stata(io.BytesIO(saved.getvalue()), Choices())

    pd.testing.assert_frame_equal(again, doses)
    again["dose"]
