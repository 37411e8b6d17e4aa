"""The frame buffers behind the decoder's two ports."""
