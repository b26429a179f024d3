"""`./run`: a private environment in the checkout, on a sourced ROS 2 or else on the wheels."""

import contextlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

from nirs_bci_cli.environment import interfaces, wheels
from nirs_bci_cli.environment.interpreter import (
    Interpreter,
    Variables,
    keep_discovery_local,
    prepend,
)
from nirs_bci_cli.environment.steps import ensure, fingerprint, run_step
from nirs_bci_core.errors import NirsBciError
from nirs_bci_core.resources import share_folder

USAGE = """\
usage: ./run demo [OPTION...]   a simulated participant steers a mock robot
       ./run test [OPTION...]   the test suite; options go to pytest
       ./run COMMAND...         any command inside the environment, such as: nirs-bci --help

NIRS_BCI_DISTRO chooses the wheels used when no ROS 2 is sourced: jazzy (default) or kilted."""
DISTROS = ("jazzy", "kilted")
_SHORTCUTS = {
    "demo": ["nirs-bci", "demo"],
    # A test of nodes runs several processes in real time. More at once would starve two cores.
    "test": ["python", "-m", "pytest", "--numprocesses=2", "--dist=worksteal"],
}
_PACKAGE_INDEX = "share/ament_index/resource_index/packages"
_OUTSIDE = "NIRS_BCI_OUTSIDE_"
_SEARCH_PATHS = ("PATH", "PYTHONPATH", "AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH", "LD_LIBRARY_PATH")


def main() -> NoReturn:
    words = sys.argv[1:]
    if not words or words[0] in ("-h", "--help"):
        print(USAGE)
        sys.exit(0 if words else 2)
    command = [*_SHORTCUTS.get(words[0], words[:1]), *words[1:]]
    try:
        variables = prepare(share_folder())
        if shutil.which(command[0], path=variables["PATH"]) is None:
            raise NirsBciError(f"there is no command '{command[0]}'; see ./run --help")
        if words[0] == "test":
            os.chdir(share_folder())
        os.execvpe(command[0], command, variables)
    except (NirsBciError, OSError) as error:
        sys.exit(f"run: {error}")
    except KeyboardInterrupt:
        sys.exit("run: interrupted; the next run finishes the set-up")


def prepare(checkout: Path) -> Variables:
    """Set up what is missing, and return the variables of the environment."""
    variables = _variables_outside()
    sourced = _sourced_rclpy(variables)
    distro = "sourced" if sourced else variables.get("NIRS_BCI_DISTRO") or DISTROS[0]
    if not sourced and distro not in DISTROS:
        raise NirsBciError(f"NIRS_BCI_DISTRO is '{distro}'; choose {' or '.join(DISTROS)}")
    base = _python_of(sourced) if sourced else Interpreter.running()
    home = checkout / ".environment" / f"{distro}-python{base.version}"
    python = Interpreter(home / "bin" / "python", home, base.version)
    names = ["library.in", "optional.in", "development.in"] if sourced else [f"{distro}.lock"]
    requirements = [checkout / "requirements" / name for name in names]
    inputs = fingerprint([home, sourced], requirements)

    def install() -> None:
        if not sourced:
            wheels.require_supported_platform(base.version)
        interfaces.require_compiler()
        _install_libraries(base, python, requirements, on_sourced_ros=sourced is not None)
        (python.site_packages(home) / "nirs_bci.pth").write_text(f"{checkout}\n")

    ensure(home, inputs, install)
    _link_checkout(checkout, home)
    # Containers often set this, and every start would then compile the libraries anew.
    if variables.pop("PYTHONDONTWRITEBYTECODE", None):
        variables["PYTHONPYCACHEPREFIX"] = str(home / "bytecode")
    if sourced:
        prepend(variables, "PATH", home / "bin")
        prepend(variables, "AMENT_PREFIX_PATH", home)
        prepend(variables, "PYTHONPATH", checkout)  # Ahead of a sourced workspace's copy of it.
    else:
        wheels.activate(variables, python)
    interfaces.provide(variables, python, inputs, cache=home)
    keep_discovery_local(variables)
    return variables


def _variables_outside() -> Variables:
    """The user's own variables, so that a `./run` inside another does not look like sourced ROS."""
    variables = dict(os.environ)
    for name in _SEARCH_PATHS:
        outside = variables.setdefault(_OUTSIDE + name, variables.get(name, ""))
        variables.pop(name, None)
        if outside:
            variables[name] = outside
    return variables


def _sourced_rclpy(variables: Variables) -> Path | None:
    prefixes = filter(None, variables.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    found = (path for prefix in prefixes for path in Path(prefix).glob("lib/python3.*/*/rclpy"))
    return next(found, None)


def _python_of(rclpy: Path) -> Interpreter:
    """The interpreter that a sourced ROS 2 was built for, which need not be the first on PATH."""
    name, prefix = rclpy.parents[1].name, rclpy.parents[3]
    search = os.pathsep.join([str(prefix / "bin"), "/usr/bin", os.environ.get("PATH", "")])
    executable = shutil.which(name, path=search)
    if executable is None:
        raise NirsBciError(f"the sourced ROS 2 in {prefix} needs {name}, which cannot be found")
    return Interpreter(Path(executable), prefix, name.removeprefix("python"))


def _install_libraries(
    base: Interpreter, python: Interpreter, requirements: list[Path], *, on_sourced_ros: bool
) -> None:
    log = python.prefix / "install.log"
    create: list[object] = [base.executable, "-m", "venv", python.prefix]
    pip: list[object] = [python.executable, "-m", "pip"]
    if subprocess.call([base.executable, "-c", "import ensurepip"], stderr=subprocess.DEVNULL):
        if importlib.util.find_spec("pip") is None:
            raise NirsBciError("set-up needs Python's venv module: sudo apt install python3-venv")
        create.append("--without-pip")
        pip = [sys.executable, "-m", "pip", "--python", python.executable]
    options: list[object] = [word for path in requirements for word in ("-r", path)]
    if on_sourced_ros:
        create.append("--system-site-packages")
        # ROS was compiled against its own numpy, so that one must stay.
        probe = "import numpy; print(numpy.__version__)"
        version = subprocess.check_output([base.executable, "-c", probe], text=True).strip()
        options.append(f"numpy=={version}")
    else:
        options += ["--require-hashes", "--no-deps"]
    run_step("creating a Python environment", create, log)
    run_step("installing libraries", [*pip, "install", "--no-compile", *options], log)


def _link_checkout(checkout: Path, prefix: Path) -> None:
    """Make the checkout's executables and ROS packages appear installed, and stay live."""
    share, executables = prefix / "share" / "nirs_bci", checkout / "executables"
    links = {prefix / "bin" / "nirs-bci": executables / "nirs-bci"}
    # Launch files are linked one by one, since `ros2 launch` does not look into a linked folder.
    for path in (checkout / "package.xml", checkout / "config", *checkout.glob("launch/*.py")):
        links[share / path.relative_to(checkout)] = path
    for package in executables.glob("nirs_bci*"):
        links[prefix / "lib" / package.name] = package
        links[prefix / _PACKAGE_INDEX / package.name] = checkout / "package.xml"
    for link, target in links.items():
        link.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(FileExistsError):
            link.symlink_to(target)
