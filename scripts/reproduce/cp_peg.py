"""Lin's thesis, "Design of Structured CP-PEG LDPC Codes with Low Error Floor"."""

from collections.abc import Iterator

from ...model.analysis.cycles import girth
from ...model.codes.code import Code
from ...model.construct.methods import construct
from ...model.construct.request import Shape, shape_like, shape_of
from ...model.design import Design
from .study import Experiment, Finding, Study, frame_error_rates

_ENSEMBLES = {
    "I": shape_of(2560, 1280, None, 32, "2:39,3:27,4:1,5:3,8:1,12:9", None),
    "II": shape_of(2560, 640, None, 32, "2:19,3:48,12:13", None),
    "III": shape_of(2560, 320, None, 32, "2:9,3:60,9:11", None),
    "IV": shape_of(4608, 512, None, 128, 3, None),
}
_GIRTH_4 = {"peg-qc": (0.36, 0.55, 0.73, 1.0), "cp-peg": (0.0, 0.0, 0.16, 0.0)}


def girths(study: Study) -> Iterator[Finding]:
    """Table 4.1: how often PEG-QC and CP-PEG make a 4-cycle.

    There are 100 codes an ensemble, or 1,000 in full. The thesis gives all of IV, but only the sizes and the greatest
    degree of the others. Their 80 block columns are taken to have these degrees, as degree:columns.
    I: 2:39, 3:27, 4:1, 5:3, 8:1, 12:9. II: 2:19, 3:48, 12:13. III: 2:9, 3:60, 9:11.
    Ties are broken at random, as its algorithms say. The last two rows take the first check, as its example does.
    """
    codes = study.sized(100, 1000)
    for index, (row, shape) in enumerate(_ENSEMBLES.items()):
        for method, published in _GIRTH_4.items():
            short = _with_girth_4(study, f"Ensemble {row}, {method}", shape, method, codes)
            yield Finding.share(f"share of girth 4: {row}, {method}", short, codes, published[index])
    for method, shortest in (("peg-qc", 4), ("cp-peg", 6)):
        in_order = construct(_ENSEMBLES["IV"], method, "none", seed=None, tries=1)
        yield Finding(f"girth with ties taken in order: IV, {method}", girth(in_order) or 0, published=shortest)


def heavy_columns(study: Study) -> Iterator[Finding]:
    """Table 4.1, row III: how the share of girth 4 depends on the degrees, which the thesis leaves out.

    Nine block columns have degree 2, so many have the thesis's greatest degree of 9, and the others have 3.
    """
    codes = study.sized(100, 1000)
    for heavy in range(7, 12):
        shape = shape_of(2560, 320, None, 32, f"2:9,3:{71 - heavy},9:{heavy}", None)
        for method, published in _GIRTH_4.items():
            what = f"share of girth 4: {heavy} columns of degree 9, {method}"
            yield Finding.share(what, _with_girth_4(study, what, shape, method, codes), codes, published[2])


def _with_girth_4(study: Study, task: str, shape: Shape, method: str, codes: int) -> int:
    short = 0
    for seed in range(codes):
        short += girth(construct(shape, method, "none", seed=seed, tries=1)) == 4
        study.progress(task, seed + 1, codes)
    return short


def wimax(study: Study) -> Iterator[Finding]:
    """Figure 4.17: an ALT-CP-PEG code with the degrees of wimax_2304_r12, beside the standard's.

    The code is that of `code construct --like wimax_2304_r12 --method alt-cp-peg`. Both are decoded by the core's
    first stage in the natural layer order, where the thesis uses floating-point sum-product.
    """
    standard = Code.named("wimax_2304_r12")
    ours = construct(shape_like(standard, None), "alt-cp-peg", progress=study.progress).renamed("ALT-CP-PEG")
    yield Finding("girth of the standard's code", girth(standard) or 0, published=6)
    yield Finding("girth of the ALT-CP-PEG code", girth(ours) or 0, published=8)
    designs = {code.name: Design(code, rule="min-sum", trials=0, layer_order="natural") for code in (standard, ours)}
    points = study.sized([1.25, 1.5, 1.75, 2.0], [1.25, 1.5, 1.75, 2.0, 2.25])
    curves = study.curves("2,304 bits, rate 1/2", designs, points, errors=study.sized(50, 100))
    yield from frame_error_rates("rate 1/2", curves, {ours.name: "slightly lower"})


def emd(study: Study) -> Iterator[Finding]:
    """Figure 4.8: ALT-CP-PEG codes of 2,560 bits and rate 3/4, with and without the EMD criterion.

    The degrees are those taken for ensemble II in cp-peg-girth. Each code is the first try of its seed: one seed, or
    three in full. They are decoded by the core's first stage, where the thesis uses floating-point sum-product.
    """
    designs = {
        f"{name}, seed {seed}": Design(
            construct(_ENSEMBLES["II"], "alt-cp-peg", rule, seed=seed, tries=1), rule="min-sum", trials=0
        )
        for seed in range(study.sized(1, 3))
        for rule, name in (("none", "no EMD"), ("emd", "EMD"))
    }
    points = study.sized([2.5, 2.75, 3.0, 3.25], [2.5, 2.75, 3.0, 3.25, 3.5])
    curves = study.curves("2,560 bits, rate 3/4", designs, points, errors=50, frames=study.sized(3 * 10**6, 10**8))
    yield from frame_error_rates("rate 3/4", curves, {name: "lower than no EMD" for name in designs if name[0] == "E"})


EXPERIMENTS: dict[str, Experiment] = {
    "cp-peg-girth": girths,
    "cp-peg-degrees": heavy_columns,
    "cp-peg-wimax": wimax,
    "cp-peg-emd": emd,
}
