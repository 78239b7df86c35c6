"""Compares the estimate of `zonelight check` with synthesis, and fits its weights anew.

    python docs/figures/estimate.py [BUILD]...

A build is a board, or a panel for the controller alone. Each takes minutes, unless it is cached.
The printed weights go into each family in `boards/families/`. They are fitted to the blocks of the
builds of a family, so judge them by a build that was not among those.
"""

import sys
from collections import Counter, defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy.optimize import nnls

from zonelight.boards.catalogue import BOARDS, board_panel, board_platform, panel_with
from zonelight.boards.families import family_of
from zonelight.boards.flow.designs import board_design, core_design
from zonelight.boards.flow.estimate import census, estimate
from zonelight.boards.flow.flow import Design, synthesise
from zonelight.boards.flow.harness import bare_platform
from zonelight.boards.top.logic import BoardLogic
from zonelight.constraints import core
from zonelight.constraints.budget import TOTAL, Resources
from zonelight.rtl.top import Controller

BUILDS = ("examples/everything.toml", "icebreaker")


def design_of(name: str) -> tuple[Design, Any]:
    """The design to synthesise, and the part of it that `zonelight check` estimates."""
    if board := BOARDS.get(name):
        panel = board_panel(board)
        return board_design(board, panel, board_platform(board), {}), BoardLogic(board, panel)
    panel = panel_with(core.SETTINGS, name, [])
    return core_design(panel, bare_platform("LFE5U-85F"), {}), Controller(panel)


def fitted_weights(blocks: list[tuple[Counter[str], int]], kinds: list[str]) -> dict[str, float]:
    """LUTs for each kind of cell, by least squares with errors scaled by the root of block size."""
    counts = np.array([[found[kind] for kind in kinds] for found, _ in blocks])
    luts = np.array([used for _, used in blocks])
    weights = nnls(counts / np.sqrt(luts + 100)[:, None], luts / np.sqrt(luts + 100))[0]
    return dict(zip(kinds, weights.round(2).tolist(), strict=True))


def main(names: list[str]) -> None:
    blocks, kinds = defaultdict(list), {}
    for name in names:
        design, logic = design_of(name)
        family = family_of(design.platform)
        with TemporaryDirectory() as folder:
            real = synthesise(design, Path(folder))
        guessed = estimate(logic, family)
        for kind, guess, used in zip(Resources._fields, guessed, real[TOTAL], strict=True):
            print(f"{name}: {kind} {guess:,} estimated, {used:,} synthesised")
        modules = census(design_of(name)[1], family).items()
        for block in real:
            inside = (found for path, found in modules if f"{path}.".startswith(f"{block}."))
            if found := sum(inside, Counter[str]()):
                blocks[family.nextpnr].append((found, real[block].lut))
        kinds[family.nextpnr] = list(family.fabric.luts)
    for tool, found_and_used in blocks.items():
        print(tool, fitted_weights(found_and_used, kinds[tool]))


if __name__ == "__main__":
    main(sys.argv[1:] or list(BUILDS))
