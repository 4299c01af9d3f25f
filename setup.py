"""Hand the metadata in settings.ini to setuptools, and ship the notebooks inside the package."""

import shutil
from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py


class BuildWithNotebooks(build_py):
    """Copy nbs/ to hetnb/nbs/, where `hetnb lab` finds it."""

    def run(self) -> None:
        if not self.editable_mode:
            # Modules left by an earlier build would otherwise go into the wheel.
            shutil.rmtree(Path(self.build_lib, "hetnb"), ignore_errors=True)
            hidden = shutil.ignore_patterns(".*", "_*")
            shutil.copytree("nbs", Path(self.build_lib, "hetnb", "nbs"), ignore=hidden)
        super().run()


ini = ConfigParser()
ini.read("settings.ini", encoding="utf-8")
extras = {name: needs.split() for name, needs in ini["extras"].items()}
extras["test"] += extras["formats"] + extras["cluster"] + extras["site"]

setup(
    **ini["metadata"],
    install_requires=ini["requirements"]["base"].split(),
    extras_require=extras,
    packages=find_packages(include=["hetnb*"]),
    include_package_data=False,
    package_data={
        "hetnb": ["py.typed", "*.pyi"],
        "hetnb.data": ["files/*", "files/*/*"],
        "hetnb.widgets": ["page.js", "page.css", "template/*"],
    },
    cmdclass={"build_py": BuildWithNotebooks},
)
