"""Each kind of argument is refused in the same words everywhere."""

import numpy as np
import pytest

from hetnb.base.arguments import check_choice, check_count, check_level, check_rng, check_vector
from hetnb.base.errors import InputError


@pytest.mark.parametrize(
    ("check", "arguments", "words"),
    [
        (check_level, [0.95], "level=0.05"),
        (check_choice, ["square", "form", ["full", "squares"]], "Did you mean 'squares'"),
        (check_count, [1.5, "K", 2], "at least 2"),
        (check_rng, ["seed"], "rng"),
        (check_vector, [[1, 2], "weights", 3], "3 rows"),
    ],
)
def test_a_refusal_says_what_to_do(check, arguments, words):
    with pytest.raises(InputError, match=words):
        check(*arguments)


def test_good_values_come_back_clean():
    assert check_level(0.1) == 0.1
    assert np.isnan(check_vector([1, None], "weights")[1])
