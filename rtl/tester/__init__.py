"""An error-rate tester around the encoder and the decoder, for a board."""
