"""The one error and the one warning that hetnb raises."""

from types import SimpleNamespace

from hetnb.base.errors import collecting, keeps_warnings, name_rows, unknown, warn


def test_a_result_keeps_its_warnings_but_not_those_of_scratch_work():
    @keeps_warnings
    def mean_of_known(values):
        with collecting(quiet=True):
            warn("Scratch work that the user need not see.")
        known = [value for value in values if value is not None]
        warn(f"Dropped {len(values) - len(known)} missing value.")
        return SimpleNamespace(mean=sum(known) / len(known))

    result = mean_of_known([1, None, 3])
    assert result.warnings == ("Dropped 1 missing value.",)


def test_a_message_counts_offenders_and_offers_a_spelling():
    assert name_rows(range(10)) == "rows 0, 1, 2, 3, 4, 5 and 4 more"
    error = unknown("elevaton", "a column of the data", ["Area", "Elevation"])
    assert "Did you mean 'Elevation'?" in str(error)
