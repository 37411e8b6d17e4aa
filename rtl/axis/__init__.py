"""AXI4-Stream ports, gearboxes and in-band words, which the decoder and the encoder share."""
