"""Chapters run without other libraries, and show their calls as text. Here that text is run."""

import re
from pathlib import Path

import nbformat
import numpy as np
import pytest

import hetnb as hn

NBS = Path(__file__).parent.parent / "nbs"
ROADS, HOUSEHOLDS = hn.datasets.load("Fatalities"), hn.datasets.load("k401ksubs")
SHUFFLED = HOUSEHOLDS.sample(frac=1, random_state=0)
NAMES = {
    "2_detect/10_generalised_linear_models.ipynb": {"gala": hn.datasets.load("gala")},
    "2_detect/11_absorbed_effects.ipynb": {
        "roads": ROADS,
        "rate": 1e4 * ROADS.fatal / ROADS["pop"],
    },
    "4_remedy/4_intervals/03_any_estimator.ipynb": {
        "train": SHUFFLED[:6000],
        "test": SHUFFLED[6000:],
    },
}


@pytest.mark.parametrize("page", NAMES)
def test_a_chapters_library_call_does_what_it_asserts(page):
    cells = nbformat.read(NBS / page, 4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    (example,) = re.findall(r"(?s)```python\n(.*?)```", prose.partition("## Exercises")[0])
    assert "assert" in example
    exec(example, {"hn": hn, "np": np, **NAMES[page]})  # noqa: S102
