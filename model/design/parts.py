"""Every parameter of a design, declared once. docs/decoder.md, software.md and interface.md explain them.

A `Design` is each of these parts, so a function that needs only one of them can say so, and can be tested
without a code. The order of the fields is that of the flags and of design.json.

To add a parameter, add a field to its part. It then is a flag, a keyword and a key of design.json. Stored designs
that lack it get its default, or else its value `if_absent`, and keep their digests.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from msgspec import Meta

from ..codes.outer import VLSNR_MODES
from .choices import POSTS, QUANTISERS, from_menu, word
from .levels import MAX_MAGNITUDE, resolve_levels
from .parameter import LIST, SWITCH, Part, limited, one_of, parameter, real, whole
from .phi import PhiTables, phi_tables

MAX_ITERATIONS = 65_535
MAX_CODES = 256
MAX_BUFFERS = 256
MAX_DEPTH = 4
USUAL_LUT_SIZE = 4
SOFT_MAX = 127  # a soft output is clipped to this size
CORE_RULES = ("min-sum", "phi")
RULES = (*CORE_RULES, "sum-product", "linear-sum-product")

_SIZE, _LIMIT, _COUNT = whole(0, MAX_MAGNITUDE), whole(1, MAX_ITERATIONS), whole(0, 65_535)
_FROM_MENU = "Software only: NAME[:key=value,...], one of"
_IDENTIFIER = limited(
    str, "be at most 64 letters, digits and underscores, not led by a digit", Meta(pattern=r"(?a)^(?!\d)\w{1,64}\Z")
)


@dataclass(frozen=True, kw_only=True)
class Algorithm(Part):
    """What the decoder computes. With a code and a frame, it fixes the result bit for bit."""

    channel_bits: int = parameter(5, whole(2, 8), "Bits of a channel LLR, 2 to 8.", needs="core quantiser")
    step: float = parameter(0.5, real(above=0), "The real LLR of one integer step.")
    hard_size: int | None = parameter(
        None,
        whole(1, 127),
        "The size of a hard bit's LLR, in steps.",
        usual="half the largest",
        needs="core quantiser",
    )
    q: int = parameter(4, whole(2, 7), "A message is a sign and one of 2^q levels; 2 to 7.", needs="core quantiser")
    growth: float | None = parameter(
        None,
        real(1, MAX_MAGNITUDE),
        "Ratio between neighbouring upper levels.",
        usual="by q; 1.3 for 4",
        needs="core quantiser",
    )
    uniform: bool = parameter(False, SWITCH, "Levels 0, 1, 2, ...: the ordinary decoder.", needs="core quantiser")
    levels: tuple[int, ...] = parameter(
        (), LIST, "Any 2^q increasing levels from 0, with commas.", needs="core quantiser"
    )
    rule: str = parameter(
        "min-sum",
        word(*RULES),
        "The check rule: min-sum or phi; in software also sum-product or linear-sum-product.",
        usual="by the code",
    )
    offset: int = parameter(1, _SIZE, "Offset min-sum, in steps.", usual="by the code", needs="min-sum")
    scale: float = parameter(
        1.0,
        real(0, 1),
        "Normalised min-sum: up to 1, and in the core a multiple of 1/16.",
        usual="by the code",
        needs="min-sum",
    )
    layer_order: tuple[int, ...] = parameter(
        (),
        LIST,
        "Block rows with commas, 'natural', or 'best' for speed; ';' parts those of several codes.",
        usual="the code's own",
        needs="layers",
        per_code=True,
    )
    iterations: int = parameter(50, _LIMIT, "Limit of the first stage, and of the fallback.")
    tau: int = parameter(5, _COUNT, "Window of the first early stop; 0 for no stop.", needs="second stage")
    gamma: int = parameter(20, whole(0, 1 << 31), "Most unsatisfied checks for the second stage.", needs="second stage")
    lmax: int = parameter(6, whole(2, 1024), "Longest path searched, in edges.", needs="second stage")
    trials: int = parameter(20, _COUNT, "Most trials from a search; 0 for no second stage.", needs="second stage")
    depth: int = parameter(3, whole(1, MAX_DEPTH), "Most bits forced in a trial.", needs="second stage", if_absent=1)
    pick: str = parameter(
        "likeliest",
        word("likeliest", "first"),
        "Which trial's codeword is the result: the 'likeliest' of all, or the 'first'.",
        usual="likeliest; first with --output soft",
        needs="second stage",
        if_absent="first",
    )
    trial_iterations: int = parameter(20, _LIMIT, "Limit of one trial.", needs="second stage")
    eta: int = parameter(31, _SIZE, "Size of a forced LLR, in steps.", needs="second stage")
    budget: int = parameter(0, _COUNT, "Most iterations of all stages together; 0 for no limit.", needs="second stage")

    @classmethod
    def read(cls, given: Mapping[str, object]) -> dict[str, object]:
        values = super().read(given)
        if values.get("rule") == "phi":
            values |= {"offset": 0, "scale": 1.0}
        return values | resolve_levels(values, Algorithm.q)

    @property
    def channel_max(self) -> int:
        """The largest channel LLR, in steps."""
        return (1 << self.channel_bits - 1) - 1

    @property
    def hard_steps(self) -> int:
        """The size of a hard bit's LLR. By default it is half of full scale, rounded up."""
        return self.hard_size or (self.channel_max + 1) // 2

    @property
    def top(self) -> int:
        """The largest level."""
        return self.levels[-1]

    @property
    def phi_tables(self) -> PhiTables:
        return phi_tables(self.step, self.levels)

    @property
    def most_trials(self) -> int:
        """The most trials of one frame, from all its searches."""
        return self.trials * self.depth

    @property
    def has_tree(self) -> bool:
        """Whether a trial that fails can be searched in its turn."""
        return self.trials > 0 and self.depth > 1

    @property
    def picks_likeliest(self) -> bool:
        return self.trials > 0 and self.pick == "likeliest"

    @property
    def worst_iterations(self) -> int:
        """The most iterations that one frame can take, in all stages together."""
        second = self.most_trials * self.trial_iterations + self.iterations if self.trials else 0
        return min(self.iterations + second, self.budget or self.iterations + second)


@dataclass(frozen=True, kw_only=True)
class Variant(Part):
    """The choice of a decoder that exists only in software. The defaults choose the core's."""

    hard_llr: float | None = parameter(
        None,
        real(above=0),
        "With --float or --quantiser, a hard bit's LLR.",
        usual="exact under --rber, else 4",
        needs="real LLRs",
    )
    float: bool = parameter(False, SWITCH, "Software only: double precision, with nothing quantised or clipped.")
    quantiser: str = parameter("core", from_menu(QUANTISERS), f"{_FROM_MENU} {', '.join(QUANTISERS)}.")
    schedule: str = parameter("layered", word("layered", "flooding"), "Software only: layered or flooding.")
    post: str = parameter("none", from_menu(POSTS), f"{_FROM_MENU} {', '.join(POSTS)}.")

    @property
    def takes_reals(self) -> bool:
        """Whether the decoder is given real LLRs, and not the core's whole steps."""
        return self.float or self.quantiser != "core"


@dataclass(frozen=True, kw_only=True)
class Decoding(Variant, Algorithm):
    """The two parts that together say which decoder is meant: the core's, or one in software."""

    @property
    def software_choices(self) -> dict[str, object]:
        """The parameters that set this decoder apart from the core's."""
        choices = {key: value for key, value in Variant.changed(self).items() if key != "hard_llr"}
        return choices | ({} if self.rule in CORE_RULES else {"rule": self.rule})

    @property
    def software_only(self) -> bool:
        return bool(self.software_choices)


@dataclass(frozen=True, kw_only=True)
class Traffic(Part):
    """What the frames are like. It never changes the core, where each frame's control word says the same."""

    select: int = parameter(
        0,
        whole(0, MAX_CODES - 1)._replace(typed_as=str),
        "Which of several codes the frames are of: its name, or its number from 0.",
        per_code=True,
    )
    rows: int = parameter(0, _COUNT, "The first block rows, which alone are used; 0 for all.", per_code=True)
    shortened: int = parameter(0, _COUNT, "The last information bits, which are 0 and not sent.", per_code=True)
    punctured: int = parameter(0, _COUNT, "The last parity bits, which are not sent.", per_code=True)
    bch: bool = parameter(False, SWITCH, "The message is that of a DVB code's outer BCH code.", per_code=True)
    vlsnr: str | None = parameter(
        None,
        word(*VLSNR_MODES),
        f"A very-low-SNR mode of DVB-S2X, with its BCH code: {', '.join(VLSNR_MODES)}.",
        usual="none",
        per_code=True,
    )
    noise: str = parameter(
        "splitmix",
        word("splitmix", "threefry"),
        "The random numbers: 'splitmix', or 'threefry' as in the tester on a board.",
    )


@dataclass(frozen=True, kw_only=True)
class Shape(Part):
    """How the core is built. It changes no result, but that a frame which is late for the `deadline` ends early."""

    name: str = parameter("ldpc_decoder", _IDENTIFIER, "The top module, and the prefix of all others.")
    lanes: int = parameter(
        0, whole(1, 1 << 17), "Checks worked on in a clock.", usual="the greatest divisor of every Z", per_code=True
    )
    sequencer: str = parameter(
        "fixed",
        word("fixed", "flexible"),
        "'fixed' stores each code's whole schedule; 'flexible' takes any Z, and each frame's rows.",
        usual="by the codes and the lanes",
        per_code=True,
        if_absent="fixed",
    )
    width: int = parameter(16, whole(1, 1024), "LLRs in, and decisions out, a beat.")
    frames_in_flight: int | None = parameter(
        None, whole(1, 16), "1 gives the least RAM and logic.", usual="the fastest"
    )
    buffers: int | None = parameter(
        None, whole(2, MAX_BUFFERS), "Frames held from their first beat in to their last beat out.", usual="the fastest"
    )
    messages: str | None = parameter(
        None,
        word("plain", "compressed"),
        "'plain' stores each message; 'compressed' stores min-sum's two sizes for each check.",
        usual="compressed if the code is long and that saves RAM",
    )
    order: str = parameter(
        "arrival", word("arrival", "ready"), "Frames leave in the order of their 'arrival', or when they are 'ready'."
    )
    deadline: int = parameter(
        0, whole(0, 1 << 30), "Most clocks from a frame's first beat in to its last beat out; 0 for no limit."
    )
    cores: int = parameter(1, whole(1, 16), "Decoders that take turns behind the two ports.")
    lut_size: int | None = parameter(
        None, one_of(4, 6), "The inputs of the part's LUTs: 4 or 6.", usual="4; for `synth`, the family's"
    )
    output: str = parameter(
        "codeword",
        word("codeword", "message", "soft"),
        "'codeword'; 'message' for the information bits alone; or 'soft' for each bit's posterior.",
    )
    sideband: str = parameter(
        "tuser", word("tuser", "inband"), "Control and status go in 'tuser', or 'inband' for a plain DMA."
    )
    encoder: bool = parameter(False, SWITCH, "Add a hardware encoder.")

    @property
    def output_bits(self) -> int:
        """The bits that the core sends for each position of a frame."""
        return 8 if self.output == "soft" else 1

    def usual_buffers(self, in_flight: int) -> int:
        """Each port needs one too. In the order of arrival, more let frames wait for a slow one ahead."""
        return 2 if in_flight == 1 else 3 * in_flight + 1 if self.order == "arrival" else in_flight + 3


PARTS = (Algorithm, Variant, Traffic, Shape)
PARAMETERS = {name: one for part in PARTS for name, one in part.declared().items()}
