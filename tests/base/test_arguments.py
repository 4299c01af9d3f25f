"""One check for each kind of argument, so that every method refuses in the same words."""

import numpy as np

from hetnb.base.arguments import check_choice, check_count, check_level, check_rng, check_vector
from hetnb.base.errors import InputError


def test_arguments_from_the_notebook():
    def refusal(check, *args):
        try:
            check(*args)
        except InputError as error:
            return str(error)

    assert check_level(0.1) == 0.1
    assert "level=0.05" in refusal(check_level, 0.95)
    print(refusal(check_level, 0.95))

    assert "Did you mean 'squares'?" in refusal(
        check_choice, "square", "form", ["full", "squares"]
    )
    assert "at least 2" in refusal(check_count, 1.5, "K", 2)
    assert "rng" in refusal(check_rng, "seed")
    assert "3 rows" in refusal(check_vector, [1, 2], "weights", 3)
    assert np.isnan(check_vector([1, None], "weights")[1])
