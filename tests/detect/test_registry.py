"""Mark a function as a test, and the widgets, the studies and the manual find it."""

import hetnb as hn
from hetnb.detect import _registry as registry


def test_registry_from_the_notebook():
    tests = registry.listed_tests()
    assert tests["breusch_pagan"].takes == "z" and tests["white"].takes is None
    assert all(hasattr(hn, name) for name in tests)
    print(*tests, sep=", ")
