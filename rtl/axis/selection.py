"""What a control word selects, and whether that is within range."""

from collections.abc import Sequence

from amaranth import Module, Mux, Value
from amaranth.lib import data

from ..lib.block import Record
from ..lib.logic import by_code, by_held_code, delayed, index_bits, product, strobe
from ..schedule.beats import FrameLayout

_TO_DROPPED_BITS = 3  # clocks more, if rows may be dropped


def selection_layout(layouts: Sequence[FrameLayout]) -> data.StructLayout:
    """The bits of the `dropped` rows' columns count as `punctured` too."""
    return data.StructLayout(
        {
            "code": index_bits(len(layouts)),
            "shortened": index_bits(max(one.most_shortened for one in layouts) + 1),
            "punctured": index_bits(max(one.most_punctured for one in layouts) + 1),
            "dropped": max(one.rows - one.least_rows for one in layouts).bit_length(),
        }
    )


def select(
    m: Module, selection: Record, user: Record, opens: Value, inside: Value, layouts: Sequence[FrameLayout]
) -> tuple[Value, Value]:
    """Checks the code, then the rows, then the amounts, of a `user` word that stays from when its frame `opens`.

    Returns a strobe for when the `selection` is stored, and one for each field that is out of range and so counts as 0.
    """
    known, drops = delayed(m, user.code < len(layouts), name="known"), len(selection.dropped) > 0
    with m.If(~inside):
        m.d.sync += selection.code.eq(Mux(user.code < len(layouts), user.code, 0) if len(layouts) > 1 else 0)
    faulty, checked = strobe(m, opens) & ~known, strobe(m, opens, 2 + drops * _TO_DROPPED_BITS)
    amounts = {name: user[name] for name in ("shortened", "punctured")}
    if drops:
        other_rows, dropped, dropped_bits = _dropped(m, selection, user, layouts)
        amounts["punctured"] = delayed(m, user.punctured + dropped_bits, name="unsent")
        with m.If(checked):
            m.d.sync += selection.dropped.eq(dropped)
    for name, amount in amounts.items():
        most = by_code(selection.code, [getattr(one, f"most_{name}") for one in layouts])
        within = delayed(m, ~amount[len(most) :].any() & (amount[: len(most)] <= most), name="within")
        faulty |= checked & ~within
        with m.If(checked):
            m.d.sync += selection[name].eq(Mux(within, amount, dropped_bits if drops and name == "punctured" else 0))
    if not drops:
        rows = by_code(selection.code, [one.rows for one in layouts])
        other_rows = delayed(m, (user.rows != 0) & (user.rows != rows), name="other_rows")
    return checked, faulty | checked & other_rows


def _dropped(m: Module, selection: Record, user: Record, layouts: Sequence[FrameLayout]) -> tuple[Value, Value, Value]:
    """Returns whether the rows are out of range, how many are dropped, and a clock later the bits of their columns."""
    rows, least = (by_code(selection.code, [getattr(one, name) for one in layouts]) for name in ("rows", "least_rows"))
    within = (least <= user.rows) & (user.rows <= rows)
    dropped = delayed(m, Mux(within, rows - user.rows, 0)[: len(selection.dropped)], name="dropped")
    bits = product(by_held_code(m, selection.code, [one.z for one in layouts]), dropped)
    other_rows = delayed(m, ~within & (user.rows != 0), name="other_rows")
    return other_rows, dropped, delayed(m, bits[: len(selection.punctured)], name="dropped_bits")
