// Puts an exported core between a sample stream and the pins of a 14-bit parallel DAC.
//
// The DAC takes offset binary and converts on every clock, so the pins hold their last value through a gap
// in the stream and rest at mid-scale after reset.
module dac_output (
    input  wire               clk,
    input  wire               rst,
    input  wire signed [13:0] sample,
    input  wire               sample_valid,
    output reg         [13:0] dac_data
);
  wire [15:0] equalized;
  wire        equalized_valid;

  dac_nrz equalizer (
      .clk(clk),
      .rst(rst),
      .s_axis_tdata({2'b00, sample}),  // the slot's spare bits are ignored
      .s_axis_tvalid(sample_valid),
      .m_axis_tdata(equalized),
      .m_axis_tvalid(equalized_valid)
  );

  always @(posedge clk)
    if (rst) dac_data <= 14'h2000;
    else if (equalized_valid) dac_data <= {~equalized[13], equalized[12:0]};
endmodule
