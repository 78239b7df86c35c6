"""Verilog models of the ECP5's block RAM and multiplier, for which Yosys has none.

They cover only the modes that Yosys uses, and follow the way that Yosys connects the blocks. They
have not been checked against the vendor's models.
"""

import jinja2

_CELLS = """
module DP16KD(
{% for p in "AB" %}
    input CLK{{p}}, CE{{p}}, OCE{{p}}, WE{{p}}, RST{{p}}, {{ pins("CS" ~ p, 3) }},
    input {{ pins("AD" ~ p, 14) }}, {{ pins("DI" ~ p, 18) }},
    output {{ pins("DO" ~ p, 18) }}{{ "," if p == "A" }}
{% endfor %}
);
    parameter RESETMODE = "", ASYNC_RESET_RELEASE = "", GSR = "";
    parameter [319:0] {{ rows | join(" = 0, ") }} = 0;
    wire [20479:0] contents = { {{ rows | reverse | join(", ") }} };
    reg bits [0:18431];
    initial for (int n = 0; n < 18432; n++) bits[n] = contents[n / 18 * 20 + n % 18];

    // Widths below 9 skip every ninth bit.
    function automatic int start(input [13:0] address, input int width);
        start = width >= 9 ? address / (width / 9 * 8) * width
                           : address / 8 * 9 + address % 8 / width * width;
    endfunction

{% for p in "AB" %}
    parameter DATA_WIDTH_{{p}} = 18;
    parameter REGMODE_{{p}} = "", CSDECODE_{{p}} = "", CLK{{p}}MUX = "", WRITEMODE_{{p}} = "";
    wire [13:0] address{{p}} = { {{ pins("AD" ~ p, 14) }} };
    wire [35:0] in{{p}} = { {{ pins("DIB", 18) }}, {{ pins("DI" ~ p, 18) }} };
    reg [35:0] read{{p}}, held{{p}};
    wire [35:0] out{{p}} = REGMODE_{{p}} == "OUTREG" ? held{{p}} : read{{p}};
    always @(posedge CLK{{p}}) if (CE{{p}}) begin
        for (int n = 0; n < DATA_WIDTH_{{p}}; n++) begin
            if (!(WE{{p}} && WRITEMODE_{{p}} == "NORMAL"))
                read{{p}}[n] <= bits[start(address{{p}}, DATA_WIDTH_{{p}}) + n] & !RST{{p}};
            // Of a wide port, the low address pins enable the bytes.
            if (WE{{p}} && (DATA_WIDTH_{{p}} < 18 || address{{p}}[n / 9]))
                bits[start(address{{p}}, DATA_WIDTH_{{p}}) + n] <= in{{p}}[n];
        end
        if (OCE{{p}}) held{{p}} <= RST{{p}} ? 0 : read{{p}};
    end
{% endfor %}
    assign { {{ pins("DOB", 18) }}, {{ pins("DOA", 18) }} } =
        DATA_WIDTH_B == 36 ? outB : {outB[17:0], outA[17:0]};
endmodule

module MULT18X18D(
    input CLK0, CE0, RST0, SIGNEDA, SIGNEDB, SOURCEA, SOURCEB,
    input {{ pins("A", 18) }}, {{ pins("B", 18) }}, {{ pins("C", 18) }},
    output {{ pins("P", 36) }}
);
    parameter REG_OUTPUT_CLK = "NONE", REG_OUTPUT_CE = "CE0", REG_OUTPUT_RST = "RST0";
    wire [35:0] product = { {18{SIGNEDA & A17}}, {{ pins("A", 18) }} }
                        * { {18{SIGNEDB & B17}}, {{ pins("B", 18) }} };
    reg [35:0] held;
    always @(posedge CLK0) if (CE0) held <= RST0 ? 0 : product;
    assign { {{ pins("P", 36) }} } = REG_OUTPUT_CLK == "CLK0" ? held : product;
endmodule
"""


def _pins(name, count):
    return ", ".join(f"{name}{bit}" for bit in reversed(range(count)))


def ecp5_cells():
    rows = [f"INITVAL_{row:02X}" for row in range(64)]
    return jinja2.Template(_CELLS).render(pins=_pins, rows=rows)
