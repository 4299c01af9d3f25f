"""What the commands hetnb lab and hetnb explore do."""

import tempfile
from pathlib import Path

from hetnb.launch import copy_notebooks


def test_launch_from_the_notebook():
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        copied, _ = copy_notebooks(folder)
        (folder / "index.ipynb").write_text("my own work")

        assert copied > 50 and copy_notebooks(folder) == (0, copied)
        assert (folder / "index.ipynb").read_text() == "my own work"
