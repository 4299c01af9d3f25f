"""Kernels compile whether or not their cache can be written."""

from numba.core.caching import _CacheLocator

from hetnb.base.compiled import compiled


def half(x):
    return x / 2


def test_a_kernel_is_cached_where_it_can_be():
    assert compiled()(half).stats.cache_path


def test_a_kernel_runs_where_no_folder_can_be_written(monkeypatch):
    def refuse(self):
        raise PermissionError("Read-only file system")

    monkeypatch.setattr(_CacheLocator, "ensure_cache_path", refuse)
    kernel = compiled()(half)
    assert kernel.stats.cache_path is None and kernel(3) == 1.5
