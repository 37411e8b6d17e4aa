"""The public function `tune`."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from numpy.typing import ArrayLike

from ...model.arrays import Reals
from ...model.channel.llrs import Meaning
from ...model.design import Design
from ...model.errors import InputError, warn
from ...model.floor.sampler import Sampler
from ...model.formats.design_file import DESIGN_FILE, design_json
from ...model.formats.writing import check_outputs, holds_something, is_stream, long_work_in, write_file
from ...model.measure.knee import knee, point_at
from ...model.progress import Progress, silent
from ...model.screening.advice import fast_results
from ...model.screening.frames import screened
from ...model.tuning import search
from ...model.tuning.recorded import Recorded
from ...model.tuning.search import Tuning
from ..target import Place, Source, Target, checked_seed, resolve
from .measuring import threads
from .predicting import check_prediction, given_point

_TUNING_RATE, _TUNING_FRAMES = 1e-3, 100_000  # enough errors to count, however long the code
_SCREENED_FRAMES = 64


def tune(
    design: Source,
    ebn0: float | None = None,
    *,
    rber: float | None = None,
    reads: int | None = None,
    llrs: ArrayLike | None = None,
    quantized: bool = False,
    hard: bool = False,
    llr_map: Sequence[float] | None = None,
    llr_sign: str | None = None,
    values: str | None = None,
    frames: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    out: Place | None = None,
    replace: bool = False,
    progress: Progress = silent,
    **parameters: object,
) -> Tuning:
    """Finds the best parameters at a point, which by default is low on the waterfall, or on the user's own `llrs`.

    Those are read as by `decode`. `out` gets the design.json, and must be new or, with `replace`, an earlier tuning.
    """
    target, meaning = resolve(design, parameters), Meaning(quantized, hard, llr_map, llr_sign, values)
    design, given = target.design, given_point(ebn0, rber, reads)
    if llrs is not None and (given or frames):
        raise InputError("--llrs takes the place of a channel: leave out --ebn0, --rber, --reads and --frames")
    if llrs is None and meaning != Meaning():
        raise InputError("--quantized, --hard, --llr-map, --llr-sign and --values describe the file of --llrs")
    design.require_core_arithmetic()
    checked_seed(seed)
    if llrs is None:
        check_prediction(design, given, frames, seed)
    path = None if out is None else _new_design_file(target, out, replace)
    with threads(jobs) as pool:
        if llrs is None:
            point = given[0] if given else point_at(design, knee(design, _TUNING_RATE, None, seed), None)
            usual = max(search.default_frames(design), 0 if given else _TUNING_FRAMES)
            result = search.tuned(design, Sampler(point, seed, pool, progress), frames or usual)
        else:
            result = search.tuned_on(
                design, Recorded(_checked_llrs(design, meaning, llrs), meaning, pool, progress), seed
            )
    if result.doubt:
        warn(result.doubt)
    if path is not None:
        _save(result, path)
    return result


def _checked_llrs(design: Design, meaning: Meaning, given: ArrayLike) -> Reals:
    """Refuses values that are not LLRs, as `decode` would."""
    llrs = meaning.llrs(design.matched, given)
    frames = meaning.for_decoder(design, first := llrs[:_SCREENED_FRAMES])
    screened(design, meaning, first, frames, fast_results(design, frames), 0)
    return llrs


def design_path(out: Place) -> Path:
    """`out` is a .json file or a stream, or else a folder for a design.json."""
    is_file = is_stream(Path(out)) or (Path(out).suffix.lower() == ".json" and not os.path.isdir(out))
    return Path(out) if is_file else Path(out, DESIGN_FILE)


def _new_design_file(target: Target, out: Place, replace: bool) -> Path:
    path = design_path(out)
    if path != Path(out) and not os.path.isdir(out):
        if os.path.exists(out):
            raise InputError(f"{out} is a file already: name a folder, or a file that ends with .json")
        check_outputs(target.files, out)
        return path
    check_outputs(target.files, resumed=("a tuning", path))
    if holds_something(path) and long_work_in(path) is None:
        raise InputError(f"{path} exists, and `tune` did not write it: name another file, and `generate` from that")
    if holds_something(path) and not replace:
        raise InputError(f"{path} holds an earlier tuning: name another file, or give --replace")
    return path


def _save(result: Tuning, path: Path) -> None:
    from ...rtl.export.bundle import worked_out

    facts: dict[str, object] = {"tuning": result.as_json()}
    with suppress(InputError):  # a code can be tuned that is too large for a core
        facts = worked_out(result.design) | facts
    path.parent.mkdir(exist_ok=True)
    write_file(path, design_json(result.design, facts))
