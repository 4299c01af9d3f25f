"""Turn a fit into arrays and a scene, and refuse what cannot be searched."""

import numpy as np

import hetnb as hn
from hetnb.outliers._preparation import with_twins


def test_preparation_from_the_notebook():
    table = np.array([[5.0, 5, 5, 7], [1, 1, 2, 1]])

    assert with_twins(table, np.array([True, False, False, False])).tolist() == [1, 1, 0, 0]

    data = hn.simulate("trade", n=200, rng=0).data
    cases = {
        "row 7": data.assign(quantity=data.quantity.mask(data.index == 7, 0)),
        "exact fit": data.assign(value=data.value.where(data.index < 30, 50 * data.quantity)),
        "at least 20 rows": data.head(12),
    }
    for words, table in cases.items():
        refusal = ""
        try:
            hn.forward_search(hn.ols("value ~ quantity", table), "~ log(quantity)", rng=0)
        except hn.InputError as error:
            refusal = str(error)
        assert words in refusal
        print(refusal, end="\n\n")
