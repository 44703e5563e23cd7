// Yosys has no model of the PLL. This one passes the clock through, and locks after eight edges.
module EHXPLLL (
    input CLKI, CLKFB, RST, STDBY, PHASESEL0, PHASESEL1, PHASEDIR, PHASESTEP, PHASELOADREG,
    input PLLWAKESYNC, ENCLKOP, ENCLKOS,
    output CLKOP, CLKOS, LOCK
);
  parameter FEEDBK_PATH = "", CLKI_DIV = 1, CLKFB_DIV = 1;
  parameter CLKOP_ENABLE = "", CLKOP_DIV = 1, CLKOP_CPHASE = 0;
  parameter CLKOS_ENABLE = "", CLKOS_DIV = 1, CLKOS_CPHASE = 0;
  reg [7:0] settled = 0;
  always @(posedge CLKI) settled <= {settled[6:0], 1'b1};
  assign {CLKOP, CLKOS, LOCK} = {CLKI, CLKI, settled[7]};
endmodule

// Yosys' own model drives Z onto the pin, which cuts off the clock once the design is flat.
module TRELLIS_IO (inout B, input I, T, output O);
  parameter DIR = "INPUT";
  if (DIR == "INPUT") assign O = B;
  else assign B = T ? 1'bz : I;
endmodule
