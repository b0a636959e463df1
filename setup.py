"""pyproject.toml can find packages or list them, but not both, and three of ours lie outside `stoichc/`."""

from setuptools import find_packages, setup

setup(packages=[*find_packages(include=["stoichc", "stoichc.*"]), "stoichc.csrc", "stoichc.grammar", "stoichc.specs"])
