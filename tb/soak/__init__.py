"""Long runs of frames through Verilator, with Python out of the clock loop."""
