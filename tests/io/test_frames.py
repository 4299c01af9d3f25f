"""From a pandas or Polars table, a dictionary or an array to one private DataFrame."""

import numpy as np
import pandas as pd

from hetnb.io.frames import as_frame, matching_rows


def test_frames_from_the_notebook():
    mine = pd.DataFrame({"x": [1.0, 2.0], 2020: [3, 4]})
    kept = as_frame(mine)
    mine.loc[0, "x"] = 99

    assert kept["x"].tolist() == [1, 2] and list(kept) == ["x", "2020"]
    assert list(as_frame(np.ones((3, 2)))) == ["x1", "x2"]

    weights = pd.Series([3.0, 1.0, 2.0], index=["c", "a", "b"])

    assert matching_rows(weights, pd.Index(["a", "b"])).tolist() == [1, 2]
    assert matching_rows(weights, pd.RangeIndex(3)) is None
