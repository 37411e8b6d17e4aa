"""Compares output that was captured from any simulator or board with the model's."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...model.decoders.result import bit_string
from ...model.design import Design
from ...model.errors import InputError
from ..bench.scoreboard import Mismatch, Verdict
from ..stimulus.frames import Case, bits_out, expected, late_case, output_of, unpack_status
from ..stimulus.ports import Ports
from .logs import STATUS_DIGITS, Line, captured_lines


class Captured(NamedTuple):
    """A captured frame. `bits` has 0, 1 or x for each decision, bit 0 first, and for any padding.

    `status` is in hex, if it was captured. `framing` says what is wrong with the frame's end, if anything is.
    """

    bits: str
    status: str | None
    framing: str | None = None


@dataclass(frozen=True)
class Comparison(Verdict):
    """The result of `compare`. `hint` names the likely cause of a difference, if one is known."""

    hint: str | None

    def as_json(self) -> dict[str, object]:
        return self.json_with("hint")


def parse_capture(design: Design, text: str, name: str) -> list[Captured]:
    """Reads a string of bits for each frame, or `tdata` beats in hex or binary, the last perhaps with its `tuser`."""
    ports, length = Ports.of(design), bits_out(design)
    width, octets = ports.width, ports.octets_out
    lines = captured_lines(text, name, width, {length, ports.count_out(length)})
    if not lines:
        raise InputError(f"{name} holds no output")
    joined = ["".join(line.words) for line in lines]
    with_status = any(len(line.words) == 2 and len(line.words[1]) == STATUS_DIGITS for line in lines)
    in_beats = (with_status and len(lines[0].words[0]) == 2 * octets) or lines[0].last is not None
    only_bits = not in_beats and all(re.fullmatch("[01xzu]+", line) for line in joined)
    sizes = {len(word) for line in lines for word in line.words}
    beat_sized = sizes <= {width, 8 * octets} or (sizes == {2 * octets} and len(joined[0]) != length)
    run = "".join(joined)
    one_run = len(lines) == 1 or (sizes == {1} and len(joined[0]) == 1)  # all frames on a line, or a bit a line
    if only_bits and one_run and len(run) % length == 0 and not (beat_sized and width > 1):
        joined = [run[start : start + length] for start in range(0, len(run), length)]
    if only_bits and (len(joined[0]) == length or (not beat_sized and len(joined[0]) > 8 * octets)):
        return [Captured(re.sub("[zu]", "x", line), None) for line in joined]
    return list(_from_beats(design, lines, name, binary=only_bits and min(sizes) > 2 * octets and beat_sized))


def _from_beats(design: Design, lines: list[Line], name: str, binary: bool) -> Iterator[Captured]:
    ports = Ports.of(design)
    width, digits, count = ports.width, 2 * ports.octets_out, ports.count_out(bits_out(design))
    beats: list[str] = []
    trailer = ""  # the bits of an in-band status, the last first
    framing = None
    for number, words, last in lines:
        words = [word if binary else _hex_digits(word, digits) for word in words]
        if stray := next((word for word in words if not re.fullmatch("[0-9a-fxzu]+", word)), None):
            raise InputError(f"{name}, line {number}: {stray[:30]!r} is neither a hex beat nor a string of bits")
        has_status = not binary and len(words) == 2 and len(words[1]) == STATUS_DIGITS
        for word in words[:1] if has_status else words:
            bits = word if binary else "".join(f"{int(d, 16):04b}" if d < "g" else "xxxx" for d in word.zfill(digits))
            in_data = len(beats) < count - ports.status_beats
            if in_data and "1" in bits[:-width]:
                raise InputError(f"{name}, line {number}: {word[:30]!r} is wider than a beat of {width} bits")
            beats.append(re.sub("[zu]", "x", bits)[::-1][:width] if in_data else "")
            trailer = "" if in_data else bits.zfill(4 * digits)[-4 * digits :] + trailer
            if last not in (None, len(beats) == count):
                framing = framing or f"tlast is {last:d} in beat {len(beats) - 1} of 0 to {count - 1}, on line {number}"
            if len(beats) == count:
                inband = (f"{int(trailer, 2):x}" if set(trailer) <= {"0", "1"} else "x") if trailer else None
                yield Captured("".join(beats), words[1] if has_status else inband, framing)
                beats, framing = [], None
    if beats:
        yield Captured("".join(beats), None, framing or f"the capture ends after {len(beats)} of its {count} beats")


def _hex_digits(word: str, digits: int) -> str:
    """Drops a `16'h` or `0x`. In a word of just the beat's length, `0x` is a 0 and an unknown digit."""
    word = re.sub(r"^\d*'h", "", word)
    return word[2:] if word.startswith("0x") and len(word) not in (2, digits, STATUS_DIGITS) else word


def compare(design: Design, cases: Sequence[Case], captured: Sequence[Captured]) -> Comparison:
    """Frames that leave when they are ready are put in the order of their tags. A late one has a result of its own."""
    length, width = bits_out(design), Ports.of(design).width
    if design.order == "ready" and all(map(_known_status, captured)):
        captured = sorted(captured, key=lambda one: _known_status(one)["tag"])
    cases = list(cases)
    for index, status in enumerate(map(_known_status, captured[: len(cases)]) if design.deadline else ()):
        if status.get("late"):
            cases[index] = late_case(design, cases[index].frame, status["iterations"])
    wanted = [bit_string(output_of(design, case.result)) for case in cases]
    differences = []
    for index, (case, model, got) in enumerate(zip(cases, wanted, captured, strict=False)):
        if detail := _bits_difference(model, got.bits, length + -length % width):
            differences.append(Mismatch(index, "bits", detail))
        if got.framing:
            differences.append(Mismatch(index, "frame", got.framing))
        if got.status is not None:
            differences += [Mismatch(index, *field) for field in _status_differences(design, case, got.status)]
    for index in range(min(len(cases), len(captured)), max(len(cases), len(captured))):
        differences.append(Mismatch(index, "frame", f"{len(cases)} frames of LLRs, but {len(captured)} captured"))

    hint = None
    if any(difference.field == "bits" for difference in differences):
        for cause, undo in _usual_mistakes(width, length).items():
            if all(undo(got.bits)[:length] == model for model, got in zip(wanted, captured, strict=False)):
                hint = hint or f"the capture equals the model with {cause}"
    return Comparison(len(cases), differences, hint)


def _known_status(frame: Captured) -> dict[str, int]:
    """It has no fields if the status was not captured, or has an X or a Z."""
    return {} if frame.status is None or re.search("[xzu]", frame.status) else unpack_status(int(frame.status, 16))


def _bits_difference(model: str, got: str, padded: int) -> str | None:
    if "x" in got:
        return f"{got.count('x')} are X or Z, the first at bit {got.index('x')}"
    if not len(model) <= len(got) <= padded:
        return f"{len(got)} were captured, and a frame has {len(model)}"
    wrong = [bit for bit, (ours, theirs) in enumerate(zip(model, got, strict=False)) if ours != theirs]
    if wrong:
        return f"{len(wrong)} differ from the model's, the first at bit {wrong[0]}"
    return "the last beat's padding is not zero" if "1" in got[len(model) :] else None


def _status_differences(design: Design, case: Case, status: str) -> Iterator[tuple[str, str]]:
    if re.search("[xzu]", status):
        yield "status", "has X or Z"
        return
    got = unpack_status(int(status, 16))
    for name, value in expected(design, case).status.items():
        if name != "tag" and got[name] != value:  # a file of LLRs does not say which tags were sent
            yield name, f"the capture says {got[name]}, the model {value}"


def _usual_mistakes(width: int, length: int) -> dict[str, Callable[[str], str]]:
    """Describes the usual mistakes of wiring and printing, and gives the way to undo each."""

    def reverse_each(size: int) -> Callable[[str], str]:
        return lambda bits: "".join(bits[start : start + size][::-1] for start in range(0, len(bits), size))

    return {
        "the bit order of each beat reversed: a beat's first decision is its bit 0": reverse_each(width),
        "the bit order of each frame reversed: a bit string starts with bit 0": lambda bits: bits[:length][::-1],
        "the bit order of each byte reversed": reverse_each(8),
        "the byte order of each beat reversed": lambda bits: reverse_each(8)(reverse_each(width)(bits)),
        "every bit inverted: a positive LLR means 0": lambda bits: bits.translate(str.maketrans("01", "10")),
    }
