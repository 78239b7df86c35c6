"""A register that is made inside a branch is clocked only there, which breaks a fixed latency."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[2]
PIPELINED = {"clocked", "delay", "delay_flag", "multiply", "tree"}
BRANCHES = ("m.If(", "m.Elif(", "m.Else(", "m.Case(", "m.Default(", "m.State(")


def stalling_lines(source):
    branches = (
        node
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.With)
        and any(ast.unparse(item).startswith(BRANCHES) for item in node.items)
    )
    inside = (node for branch in branches for line in branch.body for node in ast.walk(line))
    calls = (node for node in inside if isinstance(node, ast.Call))
    return sorted({call.lineno for call in calls if ast.unparse(call.func) in PIPELINED})


def test_only_a_delay_line_in_a_branchs_body_is_found():
    assert stalling_lines("with m.If(delay(m, a, 1)):\n    x.eq(delay(m, b, 2))") == [2]


def test_no_delay_line_is_made_inside_a_branch():
    paths = [*ROOT.glob("rtl/**/*.py"), *ROOT.glob("boards/**/*.py")]
    found = {path.name: lines for path in paths if (lines := stalling_lines(path.read_text()))}
    assert len(paths) > 100 and found == {}
