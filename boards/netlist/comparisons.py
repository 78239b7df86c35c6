"""A Yosys mapping that turns every magnitude comparison into the sign of one subtraction.

By default Yosys orders the operands as it likes. Half of the comparisons then need an equality test
as well, which takes two LUTs for every three bits.
"""

_RULE = (
    r"module \${kind} (A,B,Y);parameter A_SIGNED=0,B_SIGNED=0,A_WIDTH=1,B_WIDTH=1,Y_WIDTH=1;"
    "input [A_WIDTH-1:0] A;input [B_WIDTH-1:0] B;output [Y_WIDTH-1:0] Y;"
    "localparam TOP=A_WIDTH>B_WIDTH?A_WIDTH:B_WIDTH;wire [TOP:0] d;"
    "if (A_SIGNED) assign d=$signed({a})-$signed({b});else assign d={a}-{b};"
    "assign Y=d[TOP]=={negative};endmodule"
)
"""A techmap module. It has no space after a semicolon, because that would end the Yosys command."""

_KINDS = (("lt", "A", "B", 1), ("gt", "B", "A", 1), ("ge", "A", "B", 0), ("le", "B", "A", 0))
_RULES = " ".join(_RULE.format(kind=kind, a=a, b=b, negative=sign) for kind, a, b, sign in _KINDS)

AS_SUBTRACTIONS = f"tee -q -o comparisons.v log {_RULES}; techmap -map comparisons.v; opt_clean; "
"""The Yosys commands that write the mapping to a file and apply it."""
