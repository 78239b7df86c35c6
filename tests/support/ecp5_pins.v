// The ECP5's PLL and pin cells, as Lattice describes them, for Icarus. Delays are ideal but for
// those that the design must not depend on: a PLL's, and the skew of the gearboxes' reset.
`timescale 1ns / 1fs

module IB(input I, output O);
    assign O = I;
endmodule

module OBZ(input I, T, output O);
    assign O = T ? 1'bz : I;
endmodule

module DELAYG #(parameter DEL_MODE = "") (input A, output Z);
    assign Z = A;
endmodule

module IDDRX1F(input SCLK, RST, D, output reg Q0 = 0, output reg Q1 = 0);
    reg rising = 0, falling = 0;
    always @(negedge SCLK) falling <= D;
    always @(posedge SCLK) {Q0, Q1, rising} <= {rising, falling, D};
endmodule

module ODDRX1F(input SCLK, RST, D0, D1, output reg Q = 0);
    reg second = 0;
    always @(posedge SCLK) {Q, second} <= {D0, D1};
    always @(negedge SCLK) Q <= second;
endmodule

module ECLKSYNCB(input ECLKI, STOP, output ECLKO);
    reg [3:0] running = 0;
    always @(negedge ECLKI) running <= {running, !STOP};
    assign ECLKO = ECLKI & running[3];
endmodule

module CLKDIVF #(parameter DIV = "") (input CLKI, RST, ALIGNWD, output reg CDIVX = 0);
    integer edges = 0;
    always @(CLKI, RST) edges = RST ? 0 : edges + (CLKI != edges[0]);
    always @(edges) CDIVX = edges % 7 >= 1 && edges % 7 <= 3;
endmodule

module ODDR71B(input SCLK, ECLK, RST, D0, D1, D2, D3, D4, D5, D6, output Q);
    reg [6:0] word = 0, shifter = 0;
    reg late_reset = 1;
    integer edges = 0;
    always @(RST) late_reset <= #($urandom % 20) RST;
    always @(posedge SCLK) word <= {D6, D5, D4, D3, D2, D1, D0};
    always @(ECLK) begin
        edges = late_reset ? 0 : edges + 1;
        shifter = edges % 7 == 4 ? word : shifter >> 1;
    end
    always @(posedge late_reset) edges = 0;
    assign Q = shifter[0];
endmodule

module EHXPLLL(
    input CLKI, CLKFB, RST, STDBY, PHASESEL0, PHASESEL1, PHASELOADREG, PHASESTEP, PHASEDIR,
    output CLKOP, CLKOS, CLKOS2, output reg LOCK = 0
);
    parameter CLKI_DIV = 1, CLKFB_DIV = 1, FEEDBK_PATH = "", PLLRST_ENA = "", DPHASE_SOURCE = "";
    parameter CLKOP_DIV = 1, CLKOP_ENABLE = "", CLKOP_CPHASE = 0, CLKOP_FPHASE = 0;
    parameter CLKOS_DIV = 1, CLKOS_ENABLE = "", CLKOS_CPHASE = 0, CLKOS_FPHASE = 0;
    parameter CLKOS2_DIV = 1, CLKOS2_ENABLE = "", CLKOS2_CPHASE = 0, CLKOS2_FPHASE = 0;
    real last = 0, period = 0, vco = 0, steered = 0;
    integer steady = 0;
    wire running = steady >= 8;

    always @(posedge CLKI) begin
        steady = RST || $abs($realtime - last - period) > 0.01 ? 0 : steady + 1;
        period = $realtime - last;
        last = $realtime;
        vco = period * CLKI_DIV / CLKFB_DIV / CLKOP_DIV;
        if (vco < 1.25 || vco > 2.5) steady = 0;  // it locks from 400 to 800 MHz
    end
    always #100 if (RST || $realtime - last > 200) steady = 0;
    always @(steady) LOCK = steady >= 100;
    always @(negedge PHASESTEP)
        if (DPHASE_SOURCE == "ENABLED" && {PHASESEL1, PHASESEL0} == 0 && running)
            steered = steered + (PHASEDIR ? -vco : vco) / 8;

    pll_output first(running, vco * CLKOS_DIV, `PLL_DELAY + steered, CLKOS);
    pll_output second(running && CLKOS2_ENABLE == "ENABLED", vco * CLKOS2_DIV, `PLL_DELAY, CLKOS2);
endmodule

module pll_output(input running, input real period, input real delay, output reg clock = 0);
    real due, kept;
    always @(posedge running) begin
        #0.001 kept = period;
        for (due = $realtime + 4 * kept; running; due = due + kept / 2)
            #(due + delay - $realtime) clock = !clock;
        clock = 0;
    end
endmodule
