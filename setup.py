"""Serves pip. colcon reads CMakeLists.txt instead."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

manifest = ElementTree.parse("package.xml")


def requirements(name: str) -> list[str]:
    lines = Path("requirements", f"{name}.in").read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def shared(*folders: str) -> list[tuple[str, list[str]]]:
    """Files for share/nirs_bci, where a colcon build puts them too."""
    files = sorted(path for folder in folders for path in Path(folder).rglob("*.*"))
    return [
        (f"share/nirs_bci/{path.parent}", [str(path)])
        for path in [Path("package.xml"), *files]
        if "__pycache__" not in path.parts
    ]


setup(
    name="nirs_bci",
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    license=manifest.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=["nirs_bci*"]),
    package_data={"": ["py.typed", "*.css"], "nirs_bci_console": ["page/*"]},
    data_files=shared("config", "launch", "nirs_bci_msgs"),
    install_requires=requirements("library"),
    extras_require={"all": requirements("optional"), "ros": requirements("jazzy")},
    entry_points={"console_scripts": ["nirs-bci = nirs_bci_cli.main:main"]},
)
