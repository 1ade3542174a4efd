"""Ships models/ and configs/ inside the package, for `hpngcheck examples`. All else is in pyproject.toml."""

from setuptools import find_packages, setup

EXAMPLES = {f"hpngcheck.examples.{folder}": folder for folder in ("models", "configs")}

setup(
    packages=[*find_packages(include=["hpngcheck*"]), "hpngcheck.schemas", *EXAMPLES],
    package_dir=EXAMPLES,
    package_data={"": ["py.typed", "*.json", "*.xsd"], **{name: ["*.xml", "*.stl", "*.toml"] for name in EXAMPLES}},
)
