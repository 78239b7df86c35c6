"""Verilog models of the GW2A's block RAMs and multiplier, for which Yosys has none.

They follow the way that Yosys connects the blocks, and stop the simulation in any mode that they do
not cover. They have not been checked against the vendor's models.
"""

import jinja2

_CELLS = """
{% macro contents(size) %}
    parameter [{{ 32 * size - 1 }}:0] {{ rows | join(" = 0, ") }} = 0;
    parameter RESET_MODE = "", BLK_SEL = 0, BLK_SEL_0 = 0, BLK_SEL_1 = 0;
    wire [{{ 2048 * size - 1 }}:0] contents = { {{ rows | reverse | join(", ") }} };
    reg bits [0:{{ 2048 * size - 1 }}];
    initial for (int n = 0; n < {{ 2048 * size }}; n++) bits[n] = contents[n];

    // An address counts bits, without the ninth of each byte.
    function automatic int start(input [13:0] address, input int width);
        start = address / (width * 8 / {{ size }}) * width;
    endfunction
{% endmacro %}

{# Of a wide port, the low address pins enable the bytes. #}
{% macro write(size, width, address, data) %}
    for (int n = 0; n < {{ width }}; n++)
        if ({{ width }} <= {{ size }} || {{ address }}[n / {{ size }}])
            bits[start({{ address }}, {{ width }}) + n] <= {{ data }}[n];
{% endmacro %}

{% macro port(size, p, n) %}
    parameter BIT_WIDTH{{ "_" ~ n if p }} = 0, READ_MODE{{ n }} = 0, WRITE_MODE{{ n }} = 0;
    localparam WIDTH{{ p }} = BIT_WIDTH{{ "_" ~ n if p }};
    always @(posedge CLK{{ p }}) if (CE{{ p }}) begin
        if (READ_MODE{{ n }} || RESET{{ p }} || BLKSEL{{ p }}) $stop;
        if (WRE{{ p }}) {{ write(size, "WIDTH" ~ p, "AD" ~ p, "DI" ~ p) }}
        if (WRE{{ p }} && WRITE_MODE{{ n }} == 1) DO{{ p }} <= DI{{ p }};
        else if (!WRE{{ p }} || WRITE_MODE{{ n }} == 2) for (int n = 0; n < WIDTH{{ p }}; n++)
            DO{{ p }}[n] <= bits[start(AD{{ p }}, WIDTH{{ p }}) + n];
    end
{% endmacro %}

{% for size, x in (8, ""), (9, "X9") %}
module SP{{ x }}(
    input CLK, CE, OCE, WRE, RESET, input [2:0] BLKSEL, input [13:0] AD,
    input [{{ 4 * size - 1 }}:0] DI, output reg [{{ 4 * size - 1 }}:0] DO
);
    {{ contents(size) }}
    {{ port(size, "", "") }}
endmodule

module DP{{ x }}B(
    input CLKA, CLKB, CEA, CEB, OCEA, OCEB, WREA, WREB, RESETA, RESETB,
    input [2:0] BLKSELA, BLKSELB, input [13:0] ADA, ADB,
    input [{{ 2 * size - 1 }}:0] DIA, DIB, output reg [{{ 2 * size - 1 }}:0] DOA, DOB
);
    {{ contents(size) }}
    {{ port(size, "A", 0) }}
    {{ port(size, "B", 1) }}
endmodule

module SDP{{ x }}B(
    input CLKA, CLKB, CEA, CEB, OCE, RESETA, RESETB, input [2:0] BLKSELA, BLKSELB,
    input [13:0] ADA, ADB, input [{{ 4 * size - 1 }}:0] DI, output reg [{{ 4 * size - 1 }}:0] DO
);
    parameter BIT_WIDTH_0 = 0, BIT_WIDTH_1 = 0, READ_MODE = 0;
    {{ contents(size) }}
    always @(posedge CLKA) if (CEA) {{ write(size, "BIT_WIDTH_0", "ADA", "DI") }}
    always @(posedge CLKB) if (CEB) begin
        if (READ_MODE || RESETB || BLKSELA || BLKSELB) $stop;
        for (int n = 0; n < BIT_WIDTH_1; n++) DO[n] <= bits[start(ADB, BIT_WIDTH_1) + n];
    end
endmodule
{% endfor %}

module MULT18X18(
    input CLK, CE, RESET, ASIGN, BSIGN, ASEL, BSEL, input [17:0] A, B, SIA, SIB, output [35:0] DOUT
);
    assign DOUT = { {18{ASIGN & A[17]}}, A } * { {18{BSIGN & B[17]}}, B };
endmodule
"""


def gowin_cells():
    rows = [f"INIT_RAM_{row:02X}" for row in range(64)]
    return jinja2.Template(_CELLS).render(rows=rows)
