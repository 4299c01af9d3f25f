"""A program written against version 1 still runs, and gets the same numbers."""

import json

import pytest
from released.calls import STORED, all_calls, parameters, result_of

import hetnb as hn

RELEASED = json.loads(STORED.read_text())
CALLS = all_calls()
# Wrong results that have been corrected: the case, where in its result, and why.
MEASURED = "It was the gain that the form promised, and is now the one that HC3 measures."
EXPLODES = "A form whose fitted SD explodes at the edge of the data no longer passes."
ROUNDING = (
    "Rounding chose among tied quantile lines, so the sixth digit depended on the processor."
)
STEADIED = {
    ("hprice1: all_tests", "se"): [3, 13.99699206, 27.96081383],
    ("hprice1: all_tests", "z"): [3, 5.049984095, 4.96741787],
    ("Salaries: all_tests", "pvalue"): [3, 0.1713123178, 0.05833634204],
    ("Salaries: all_tests", "adjusted"): [3, 0.2004807365, 0.1166728493],
}
CORRECTED = {
    **{(case, f".tests.wilcox_keselman.table.{column}"): ROUNDING for case, column in STEADIED},
    ("gala: remedies", ".table.gain"): MEASURED,
    ("hprice1: remedies", ".table.gain"): MEASURED,
    ("Salaries: remedies", ".table.gain"): MEASURED,
    ("education49: remedies", ".table.gain"): MEASURED,
    ("gala: remedies", ".table.passes"): EXPLODES,
    ("hprice1: remedies", ".table.passes"): EXPLODES,
}


def differences(old, new, where=""):
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            if name in new:
                yield from differences(value, new[name], f"{where}.{name}")
            else:
                yield f"{where}.{name} is gone"
    elif old is not None and new != pytest.approx(old, rel=1e-6, abs=1e-9):
        yield f"{where} was {old}, and is {new}"


@pytest.mark.parametrize("name", [name for name in CALLS if RELEASED[name] is not None])
def test_a_result_keeps_its_attributes_and_numbers(name):
    found = list(differences(RELEASED[name], result_of(CALLS[name])))
    corrected = sorted(where for case, where in CORRECTED if case == name)
    assert sorted(line.partition(" was ")[0] for line in found) == corrected, found


@pytest.mark.parametrize(("name", "column"), STEADIED)
def test_a_number_that_rounding_moved_is_now_steady(name, column):
    table = result_of(CALLS[name])["tests"]["wilcox_keselman"]["table"]
    assert table[column] == pytest.approx(STEADIED[name, column], rel=1e-7)


@pytest.mark.parametrize(("name", "old"), RELEASED["signatures"].items())
def test_a_name_keeps_its_arguments(name, old):
    assert name in hn.__all__
    if old is not None:
        new = parameters(getattr(hn, name))
        assert all(any(p.startswith(was) for p in new) for was in old)
        by_place = [p.split()[0] for p in old if "POSITIONAL" in p]
        assert [p.split()[0] for p in new][: len(by_place)] == by_place
        assert all("optional" in p or p in old for p in new if "VAR_" not in p)
