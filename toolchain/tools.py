"""Finds and runs external programs. The Python environment does not have to be activated."""

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path

from ..spec.errors import ZonelightError
from .cache import cached

_SHOWN_LINES = 20


def system_tool(name: str, package: str | None = None) -> str:
    """The path of a program that pip does not install. `package` is its Debian package's name."""
    if path := shutil.which(name):
        return path
    raise ZonelightError(
        f"{name} is needed but is not on PATH; install it "
        f"(Debian and Ubuntu: sudo apt install {package or name})"
    )


def run(
    name: str,
    command: Sequence[str | Path],
    folder: Path | None = None,
    environment: Mapping[str, str] | None = None,
) -> str:
    """Run a program in `folder` and return its output. If it fails, the error quotes the end."""
    result = subprocess.run(
        command,
        cwd=folder,
        env={**os.environ, **(environment or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    if result.returncode:
        last = "\n".join(result.stdout.splitlines()[-_SHOWN_LINES:])
        raise ZonelightError(f"{name} failed with status {result.returncode}:\n{last}")
    return result.stdout


def run_yowasp(tool: str, arguments: Sequence[str], folder: Path) -> str:
    """Run Yosys, nextpnr or a bitstream packer from its YoWASP (WebAssembly) package.

    Give file names relative to `folder`, because these programs have a private temporary directory.
    """
    return run(tool, [*yowasp_command(tool), *arguments], folder)


def yowasp_command(tool: str) -> list[str]:
    """The command that starts a YoWASP program. On first use, the program is compiled."""
    scripts = metadata.entry_points(group="console_scripts", name=f"yowasp-{tool}")
    if not scripts:
        raise ZonelightError(f"yowasp-{tool} is missing; install Zonelight again with pip")
    script = next(iter(scripts))
    start = f"import {script.module} as tool; tool.{script.attr}()"
    command = [sys.executable, "-P", "-c", start]

    # YoWASP writes its compiled code without a lock, so the first run is made under the cache's
    # lock.
    def compile_once(folder: Path) -> None:
        print(f"Preparing {tool}. This happens once and can take a minute.", file=sys.stderr)
        subprocess.run([*command, "--help"], cwd=folder, capture_output=True)

    versions = [script.dist and script.dist.version, metadata.version("wasmtime")]
    cached("yowasp", [tool, *versions], compile_once)
    return command
