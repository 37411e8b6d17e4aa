"""replay.json: a failing stream, kept so that it can be run again."""

import json
from pathlib import Path

from ...model.design import Design
from ...model.errors import InputError
from ...model.formats.text import read_text
from ..frames import Case, Frame, received, solve
from .regression import Failure

FORMAT = 1
REPLAY_FILE = "replay.json"


def replay_files(design: Design, failure: Failure) -> dict[str, str]:
    stream = {
        "format": FORMAT,
        "stalls": failure.stalls,
        "frames": [c.frame.as_json() for c in failure.cases],
    }
    llrs = " ".join(map(str, received(design, failure.culprit.frame).tolist()))
    return {
        REPLAY_FILE: json.dumps(stream) + "\n",
        "frame.llr": f"# in steps: read with --quantized\n{llrs}\n",
    }


def read_replay(design: Design, folder: Path) -> tuple[list[Case], int | None]:
    """The cases, and the seed of their stalls."""
    path = folder / REPLAY_FILE
    text = read_text(path)
    try:
        saved = json.loads(text)
        version, stalls = saved["format"], saved["stalls"]
        frames = [Frame.from_json(frame) for frame in saved["frames"]] if version == FORMAT else []
        stalls = None if stalls is None else int(stalls)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(f"{path} is damaged: run verify again to make a new one") from None
    if version != FORMAT:
        raise InputError(f"{path} has format {version!r}; this lowfloor reads format {FORMAT}")
    sizes = [frame.octets.size for frame in frames if design.sideband == "tuser"]
    if not frames or any(f.octets.ndim != 1 for f in frames) or any(not size or size % design.width for size in sizes):
        raise InputError(f"{path} does not hold frames of whole beats of {design.width} LLRs")
    return [solve(design, frame) for frame in frames], stalls
