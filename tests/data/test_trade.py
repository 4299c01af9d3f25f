"""Four tables of imports into the European Union, fetched on request."""

from tempfile import TemporaryDirectory

from hetnb.base.errors import InputError
from hetnb.data.trade import load_trade


def test_trade_from_the_notebook():
    refusal = ""
    with TemporaryDirectory() as empty:
        try:
            load_trade("tradeH", folder=empty)
        except InputError as error:
            refusal = str(error).replace(empty, "that folder")

    assert "download=True" in refusal
    print(refusal)
