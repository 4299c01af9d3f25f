"""The result of hn.identify: its sentences and its picture."""

import numpy as np
import pandas as pd

import hetnb as hn


def test_identify_result_from_the_notebook():
    rng, n = np.random.default_rng(0), 600
    data = pd.DataFrame(rng.normal(size=(n, 2)), columns=["dose", "age"])
    data["lab"] = rng.choice(["east", "north", "west"], size=n)
    noise = rng.normal(size=n)

    def identify_with(sd):
        return hn.identify(hn.ols("y ~ dose + age + lab", data.assign(y=data.age + sd * noise)))

    found = identify_with((0.4 + np.exp(-(data.dose**2))) * np.where(data.lab == "north", 2, 1))
    assert list(found.table["shape"]) == ["widest in the middle", "", "widest in level north"]
    assert repr(found)

    found.plot(["dose", "lab", "age"])

    found = identify_with(np.exp(0.25 * data.dose * data.age))
    assert found.pvalue < 0.05 and not found.selected and "dose with age" in repr(found)
    assert repr(found)

    found = identify_with(1)
    assert found.pvalue > 0.05
    assert repr(found)
