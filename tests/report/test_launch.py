"""Copying the notebooks for a student."""

from hetnb.launch import copy_notebooks


def test_copying_again_never_overwrites(tmp_path):
    copied, _ = copy_notebooks(tmp_path)
    (tmp_path / "index.ipynb").write_text("my own work")
    assert copied > 50 and copy_notebooks(tmp_path) == (0, copied)
    assert (tmp_path / "index.ipynb").read_text() == "my own work"
