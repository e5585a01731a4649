"""Lists the packages. The top-level folders install under `taskplan`, which pyproject.toml alone cannot discover."""

from setuptools import find_packages, setup

TOP_LEVEL = ("flows", "models", "schemas", "tasks")

found = find_packages(include=[pattern for name in ("taskplan", *TOP_LEVEL) for pattern in (name, f"{name}.*")])
setup(
    packages=sorted({"taskplan." + name if name.startswith(TOP_LEVEL) else name for name in found}),
    package_dir={"taskplan": "taskplan"} | {f"taskplan.{name}": name for name in TOP_LEVEL},
)
