"""The emitted Verilog against the model."""
