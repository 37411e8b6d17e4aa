"""The encoder's program: one accumulator adds up rotated words, one a clock."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from ...model.codes.code import Code
from .parity import Sum, Term, message_columns

_LOOKAHEAD = 48  # sums among which the next is chosen
_LONGEST_MULTIPLE = 6  # bits


class EncoderStep(NamedTuple):
    """Add a rotated word of the message or of the work RAM to the accumulator, which starts from 0 if `fresh`.

    Then `keep` the sum as `target` in the work RAM, and `send` it as `word` of the codeword.

    Each 1 of the `taps` adds the word once, rotated by so many lanes more. Of a `single` word only lane 0 counts, and
    that only in the `corner`.
    """

    from_message: bool = False
    from_work: bool = False
    source: int = 0
    rotation: int = 0
    fresh: bool = False
    keep: bool = False
    target: int = 0
    send: bool = False
    word: int = 0
    taps: int | None = None
    single: bool | None = None
    corner: bool | None = None


class Window(NamedTuple):
    """Part of a term's polynomial. Tap b stands for a rotation by `shift` + b·F, which is b lanes more."""

    shift: int
    taps: int


class _Word(NamedTuple):
    column: Hashable
    row: int


class _WordTerm(NamedTuple):
    word: _Word
    rotation: int = 0
    taps: int = 1
    single: bool = False


class _WordSum(NamedTuple):
    target: _Word
    terms: list[_WordTerm]


_NOTHING = _Word(None, 0)


def windows(polynomial: int, taps: int, fold: int) -> Iterator[Window]:
    """Covers a polynomial with few windows of so many `taps`."""
    comb = ((1 << taps * fold) - 1) // ((1 << fold) - 1)
    while polynomial:
        shift = (polynomial & -polynomial).bit_length() - 1
        covered = polynomial >> shift & comb
        polynomial ^= covered << shift
        yield Window(shift, int(f"{covered:b}"[::fold], 2))


def without_taps(sums: Sequence[Sum]) -> list[Sum]:
    """The same sums in fewer reads. Short multiples of a column are made first, and each stands for several taps."""
    heaviest = max((term.polynomial.bit_count() for one in sums for term in one.terms), default=0)
    ways = (_with_multiples(sums, bits) for bits in range(2, min(heaviest, _LONGEST_MULTIPLE) + 1))
    return min([list(sums), *ways], key=lambda way: sum(_reads(one) + 2 for one in way))


def _reads(one: Sum) -> int:
    return sum(term.polynomial.bit_count() for term in one.terms)


def _with_multiples(sums: Sequence[Sum], bits: int) -> list[Sum]:
    found: dict[Hashable, list[Term]] = {}

    def multiple(column: Hashable, polynomial: int) -> Hashable:
        name, top = ("multiple", column, polynomial), 1 << polynomial.bit_length() - 1
        if polynomial > 1 and name not in found:
            found[name] = [Term(multiple(column, polynomial ^ top)), Term(column, top)]
        return name if polynomial > 1 else column

    for target, terms in sums:
        found[target] = [
            Term(multiple(column, part), 1 << shift, single)
            for column, polynomial, single in terms
            for shift, part in windows(polynomial, 1 if single else bits, 1)
        ]
    return [Sum(*one) for one in found.items()]


def encoder_steps(
    code: Code, sums: Sequence[Sum], lanes: int, latency: int, taps: int = 1, lifted_fold: int = 1
) -> list[EncoderStep]:
    """`latency` runs from the step that keeps a word to the first that may read it. A flexible core will take each step
    for a `lifted_fold` of parts.

    The sum that need not wait goes next, and best one that goes on from the last. Copying the message fills the waits.
    """
    fold = code.z // lanes
    pending = [one for whole in sums for one in _folded(whole, fold, lanes, taps, fold * lifted_fold)]
    numbers = {_Word(*divmod(word, fold)): word for word in range(code.n // lanes)}
    given = (_Word(name, row) for name in message_columns(code) for row in range(fold))
    message = {word: number for number, word in enumerate(given)}
    sent = {word: number for word, number in numbers.items() if word.column not in code.punctured}
    read = dict.fromkeys(term.word for one in pending for term in one.terms if term.word not in message)
    kept = {word: place for place, word in enumerate(read)}
    copies = [EncoderStep(True, source=n, fresh=True, send=True, word=n) for w, n in message.items() if w in sent]
    steps, ready = list[EncoderStep](), dict.fromkeys(message, 0)
    held = _NOTHING  # what the accumulator has

    def to_read(one: _WordSum) -> list[_WordTerm]:
        return sorted((term for term in one.terms if term != _WordTerm(held)), key=lambda term: ready[term.word])

    def rating(one: _WordSum) -> tuple[int, bool]:
        waits = (ready[term.word] - clock for clock, term in enumerate(to_read(one), len(steps)))
        return max([0, *waits]), _WordTerm(held) not in one.terms

    def step_of(term: _WordTerm) -> EncoderStep:
        word, single = term.word, term.single or None
        step = EncoderStep(word not in kept, word in kept, kept[word] if word in kept else message[word], term.rotation)
        return step._replace(taps=term.taps, single=single, corner=single)

    while pending:
        possible = (one for one in pending[:_LOOKAHEAD] if all(term.word in ready for term in one.terms))
        chosen = min(possible, key=rating)
        wait, fresh = rating(chosen)
        if wait and fresh and copies:
            steps, held = [*steps, copies.pop()], _NOTHING
        elif wait:
            steps.append(EncoderStep())
        else:
            pending.remove(chosen)
            own, held = [*map(step_of, to_read(chosen))] or [EncoderStep()], chosen.target
            own[0] = own[0]._replace(fresh=fresh)
            own[-1] = own[-1]._replace(
                keep=held in kept, target=kept.get(held, 0), send=held in sent, word=sent.get(held, 0)
            )
            steps += own
            ready[held] = len(steps) - 1 + latency
    return [step._replace(taps=step.taps or 1 if taps > 1 else None) for step in steps + copies]


def _folded(whole: Sum, fold: int, lanes: int, taps: int, pitch: int) -> Iterator[_WordSum]:
    """A sum for each of the column's words: see `Folded`. Of a single term, only the first word has anything."""
    parts = [(term, window) for term in whole.terms for window in windows(term.polynomial, taps, pitch)]
    for row in range(fold):
        terms = [
            _WordTerm(_Word(term.column, (row + shift) % fold), (row + shift) // fold % lanes, own, term.single)
            for term, (shift, own) in parts
            if not term.single or (row + shift) % fold == 0
        ]
        yield _WordSum(_Word(whole.target, row), terms)
