"""lowfloor: a generator of FPGA LDPC decoders with a very low error floor.

The names in `__all__` are public, as are the modules `cocotb` and `litex`. Nothing else is. The names are listed in
`__init__.pyi`, and each loads on first use, so that decoding in software never pays for importing the hardware tools.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
