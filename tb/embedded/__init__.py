"""What `lowfloor.cocotb` offers: a bench for a decoder that is inside the user's own top level."""
