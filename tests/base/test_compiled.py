"""Kernels compile whether or not their cache can be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from numba.core.caching import _CacheLocator

import hetnb
from hetnb.base.compiled import compiled, notice


def half(x):
    return x / 2


def test_a_kernel_is_cached_where_it_can_be():
    assert compiled()(half).stats.cache_path
    assert "first time only" in notice("it", compiled()(half))


def test_a_kernel_runs_where_no_folder_can_be_written(monkeypatch):
    def refuse(self):
        raise PermissionError("Read-only file system")

    monkeypatch.setattr(_CacheLocator, "ensure_cache_path", refuse)
    kernel = compiled()(half)
    assert kernel.stats.cache_path is None and kernel(3) == 1.5
    assert "NUMBA_CACHE_DIR" in notice("it", kernel)


USE = """
import numpy as np, hetnb as hn
from hetnb.outliers import kernels
hn.subset_scan, hn.forward_search  # their kernels are declared on import
print(hn.__file__, kernels.walk.stats.cache_path, kernels.total(None, np.ones(3), np.ones(3)))
"""


def test_an_install_with_nowhere_to_write(tmp_path):
    """A file stands where each cache folder would go, which stops even root."""
    package, home = tmp_path / "hetnb", tmp_path / "home"
    skipped = shutil.ignore_patterns("__pycache__", "files")
    shutil.copytree(Path(hetnb.__file__).parent, package, ignore=skipped)
    for folder in {module.parent for module in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    home.touch()
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(home)) | {"PYTHONPATH": str(tmp_path)}
    said = subprocess.check_output(
        [sys.executable, "-c", USE], cwd=tmp_path, env=env, text=True
    )
    assert said.strip() == f"{package / '__init__.py'} None 3.0"
