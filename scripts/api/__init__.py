"""lowfloor: a generator of FPGA LDPC decoders with a very low error floor.

The names in `__all__` are public, and nothing else is. Each loads on first use, so that decoding in software
never pays for importing the hardware tools.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lowfloor.model.codes.code import Code
    from lowfloor.model.design import Design
    from lowfloor.rtl.decoder.core import Decoder
    from lowfloor.rtl.encoder.core import Encoder
    from lowfloor.scripts.functions.boards import build, sweep
    from lowfloor.scripts.functions.codes import code_construct, code_export, code_info, code_list
    from lowfloor.scripts.functions.coding import decode, encode
    from lowfloor.scripts.functions.comparing import compare
    from lowfloor.scripts.functions.datasheet import datasheet
    from lowfloor.scripts.functions.hardware import generate, synth, throughput, vectors
    from lowfloor.scripts.functions.measuring import histogram, plot, simulate
    from lowfloor.scripts.functions.predicting import floor, traps, tune
    from lowfloor.scripts.functions.verifying import verify
    from lowfloor.scripts.reproduce.run import reproduce

__all__ = [
    "Code",
    "Decoder",
    "Design",
    "Encoder",
    "build",
    "code_construct",
    "code_export",
    "code_info",
    "code_list",
    "compare",
    "datasheet",
    "decode",
    "encode",
    "floor",
    "generate",
    "histogram",
    "plot",
    "reproduce",
    "simulate",
    "sweep",
    "synth",
    "throughput",
    "traps",
    "tune",
    "vectors",
    "verify",
]

_HOMES = {
    "model.codes.code": ("Code",),
    "model.design": ("Design",),
    "rtl.decoder.core": ("Decoder",),
    "rtl.encoder.core": ("Encoder",),
    "scripts.functions.boards": ("build", "sweep"),
    "scripts.functions.codes": ("code_construct", "code_export", "code_info", "code_list"),
    "scripts.functions.coding": ("decode", "encode"),
    "scripts.functions.comparing": ("compare",),
    "scripts.functions.hardware": ("generate", "synth", "throughput", "vectors"),
    "scripts.functions.verifying": ("verify",),
    "scripts.functions.measuring": ("histogram", "plot", "simulate"),
    "scripts.functions.predicting": ("floor", "traps", "tune"),
    "scripts.functions.datasheet": ("datasheet",),
    "scripts.reproduce.run": ("reproduce",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
