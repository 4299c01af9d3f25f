"""Hand the metadata in settings.ini to setuptools."""

from configparser import ConfigParser

from setuptools import find_packages, setup

ini = ConfigParser()
ini.read("settings.ini", encoding="utf-8")
extras = {name: needs.split() for name, needs in ini["extras"].items()}
extras["test"] += extras["formats"]

setup(
    **ini["metadata"],
    install_requires=ini["requirements"]["base"].split(),
    extras_require=extras,
    packages=find_packages(include=["hetnb*"]),
    include_package_data=False,
    package_data={"hetnb": ["py.typed", "*.pyi"], "hetnb.data": ["files/*", "files/*/*"]},
)
