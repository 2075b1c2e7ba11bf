"""Find the packages. All other settings are in pyproject.toml."""

from setuptools import find_packages, setup

# r_scripts lies beside the package and is installed inside it.
setup(packages=[*find_packages(include=["pcbridge*"]), "pcbridge.r_scripts"])
