"""A wheel, and an install from git, do the main job outside the checkout and without nbdev."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

import hetnb as hn

ROOT = Path(__file__).parent.parent
SOURCES = ["pyproject.toml", "settings.ini", "setup.py", "MANIFEST.in", "README.md", "LICENSE"]
MAIN_JOB = """
import sys
for name in ("nbdev", "fastcore", "statsmodels", "sklearn", "pytest"):
    sys.modules[name] = None  # importing one of these now fails
import hetnb
from hetnb.cli import main
assert hetnb.__file__.startswith(sys.argv[1]), hetnb.__file__
assert main(["lab", "lessons", "--copy-only"]) == 0
sys.exit(main(["diagnose", "gala", "--json", "--html", "report.html"]))
"""
pytestmark = pytest.mark.xdist_group("packaging")


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    for name in SOURCES:
        shutil.copy(ROOT / name, folder)
    for name in ("hetnb", "nbs"):
        shutil.copytree(
            ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    return folder


def check_install(what, folder):
    site = folder / "site"
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        site,
        what,
    )
    env = os.environ | {"PYTHONPATH": str(site)}
    printed = call(sys.executable, "-c", MAIN_JOB, site, cwd=folder, env=env)
    found = json.loads(printed.splitlines()[-1])
    assert (folder / "lessons" / "index.ipynb").exists()
    assert (folder / "lessons" / "tables" / "verdicts.csv").exists()
    assert (found["verdict"], found["drivers"]) == ("yes", ["Elevation"])
    assert (folder / "report.html").stat().st_size > 10_000
    assert list(site.glob("*/hetnb")) or list(site.glob("*/hetnb.exe"))


def test_a_wheel_built_from_the_source_distribution(copy, tmp_path):
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, copy)
    (wheel,), (source,) = tmp_path.glob("*.whl"), tmp_path.glob("*.tar.gz")
    with zipfile.ZipFile(wheel) as inside, tarfile.open(source) as packed:
        names = {Path(name).name for name in [*inside.namelist(), *packed.getnames()]}
        assert {"hetnb/data/files/NOTICE.md", "hetnb/data/files/gpl/COPYING"} <= {
            *inside.namelist()
        }
    assert not names & {"tradeH.csv", "gas_vapour.csv", "sniffer.csv"}
    check_install(wheel, tmp_path)


def test_an_install_from_git(copy, tmp_path):
    git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    call(*git, "init", "-q")
    call(*git, "add", *SOURCES, "hetnb", "nbs")
    call(*git, "-c", "commit.gpgsign=false", "commit", "-qm", "A copy")
    check_install(f"git+{copy.as_uri()}", tmp_path)


def test_importing_is_light():
    code = (
        "import sys, hetnb; print({'numpy', 'pandas', 'numba', 'matplotlib'} & {*sys.modules})"
    )
    assert call(sys.executable, "-c", code).strip() == "set()"


@pytest.mark.parametrize("name", hn.__all__)
def test_each_public_name_has_an_example(name):
    assert ">>>" in getattr(hn, name).__doc__
