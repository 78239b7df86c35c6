"""Making every comparison the sign of one subtraction, in Yosys.

Left alone, it puts the operands in an order of its own. Half of the time the comparison then needs
a test for equality as well, which takes two LUTs for every three bits.
"""

_RULE = (
    r"module \${kind} (A,B,Y);parameter A_SIGNED=0,B_SIGNED=0,A_WIDTH=1,B_WIDTH=1,Y_WIDTH=1;"
    "input [A_WIDTH-1:0] A;input [B_WIDTH-1:0] B;output [Y_WIDTH-1:0] Y;"
    "localparam TOP=A_WIDTH>B_WIDTH?A_WIDTH:B_WIDTH;wire [TOP:0] d;"
    "if (A_SIGNED) assign d=$signed({a})-$signed({b});else assign d={a}-{b};"
    "assign Y=d[TOP]=={negative};endmodule"
)
"""A command ends at a semicolon that a space follows, so there is none."""

_KINDS = (("lt", "A", "B", 1), ("gt", "B", "A", 1), ("ge", "A", "B", 0), ("le", "B", "A", 0))
_RULES = " ".join(_RULE.format(kind=kind, a=a, b=b, negative=sign) for kind, a, b, sign in _KINDS)

AS_SUBTRACTIONS = f"tee -q -o comparisons.v log {_RULES}; techmap -map comparisons.v; opt_clean; "
"""Yosys's commands."""
