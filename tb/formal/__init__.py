"""Proofs about the generated Verilog, with Yosys and its ABC."""
