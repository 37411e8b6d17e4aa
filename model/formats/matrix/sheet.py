"""The one tokeniser of matrices in text: it turns a file into rows of whole numbers, and knows no layout.

A file may hold tens of millions of values, so nothing here takes a step of Python for each line or each value.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count, islice, pairwise

import numpy as np
from numpy.typing import NDArray

from ...arrays import Integers
from ...codes.code import MAX_BITS, MAX_EDGES
from ...errors import InputError
from ..table import is_heading, split_row
from .source import ROW_END, isolated

MAX_LINES = 1 << 23
ZERO_BLOCK, BLANK, FIRST_SUM = -1, -2, -3  # a cell `a+b` has the value FIRST_SUM - i, where Sheet.sums[i] is (a, b)

_KEYS = "rows|cols|z|sizes|scale|punctured|nc|mc|nct|mct|nnz|puncture|shorten|n"
_KEY = re.compile(rf"({_KEYS}) *(?:\[\d+\])?(?:[\s:=,;]+\[?([-\d\s,;.\"]*|floor|mod)\]?)?")
_MOST_HEADINGS = 40
_MOST_WORDS = 4 * MAX_BITS  # different ones
_MOST_PLACES = 2 * MAX_EDGES + 4 * MAX_BITS  # values above 1: no layout spends more than two on a one
_ABOVE_ONE = re.compile(r"[2-9]|1\d")
_TOO_MANY = f"it has too many values: the limit is {MAX_BITS:,} rows or columns, and {MAX_EDGES:,} ones"
_CHUNK = 1 << 20  # characters
_SAMPLE = 1 << 16  # characters that show what commas and semicolons mean

_NAMED = {"": BLANK, "-": ZERO_BLOCK, "none": ZERO_BLOCK, "null": ZERO_BLOCK, "false": 0, "true": 1}
_HEXADECIMAL = re.compile(r"(?:0x|\d*'s?h)?([0-9a-f]{1,8})", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r'(?m),\d+(?:[eE][-+]?\d+)?(?:"|[ \t;]+[-+]?\d)|^-?\d+[ \t;]+-?\d+,\d+$')
_COMMA_LIST = re.compile(r",-?\d+,-?\d|, ")


@dataclass(frozen=True)
class Rows:
    """Rows of any lengths, end to end. `values` has the narrowest type that holds them: widen it for arithmetic."""

    values: Integers
    widths: Integers
    lines: Integers  # where each row is in the file

    def __len__(self) -> int:
        return len(self.widths)

    def __getitem__(self, part: slice) -> Rows:
        first, end, _ = part.indices(len(self))
        return Rows(self.values[self.starts[first] : self.starts[end]], self.widths[part], self.lines[part])

    @cached_property
    def starts(self) -> Integers:
        return np.append(0, np.cumsum(self.widths))

    @cached_property
    def width(self) -> int:
        """The length of every row, or 0 if they differ."""
        return int(self.widths[0]) if len(self) and (self.widths == self.widths[0]).all() else 0

    @cached_property
    def least(self) -> int:
        return int(self.values.min()) if len(self.values) else 0

    @cached_property
    def most(self) -> int:
        return int(self.values.max(initial=0))

    def row(self, index: int) -> Integers:
        """A row's values, or none if the file ends before it."""
        return self[index : index + 1].values.astype(np.int64)

    def owners(self, places: Integers) -> Integers:
        """The rows in which these places of `values` lie."""
        return np.searchsorted(self.starts, places, side="right") - 1

    def line_of(self, place: int | np.integer) -> int:
        return int(self.lines[self.owners(np.array(place))])

    def where(self, kept: NDArray[np.bool_]) -> Rows:
        """Some of the values, each in its own row."""
        if kept.all():
            return self
        before = np.zeros(len(kept) + 1, np.int32)
        before[1:] = kept
        return Rows(self.values[kept], np.diff(np.cumsum(before, out=before)[self.starts]), self.lines)

    def table(self, width: int | None = None) -> Integers:
        width = width or int(self.widths[0])
        if len(odd := np.flatnonzero(self.widths != width)):
            raise InputError(f"line {self.lines[odd[0]]} has {self.widths[odd[0]]} values, and a row has {width}")
        return self.values.reshape(-1, width)


@dataclass(frozen=True)
class Sheet:
    """A file's numbers, with all that it and the user's flags say about them."""

    cells: Rows
    z: int | None
    n: int | None
    keys: dict[str, tuple[int, list[str]]] = field(default_factory=dict)  # each `key value` line's number and words
    sums: tuple[tuple[int, ...], ...] = ()
    banner: tuple[str, ...] = ()  # MatrixMarket's
    hexadecimal: bool = False
    tabs: bool = False  # tabs part the cells, so an empty cell may be only alignment
    flat: bool = False  # the lines are one list in a program, and need not be its rows
    head: str = ""  # the first lines of numbers, as they are spaced

    @cached_property
    def rows(self) -> Rows:
        """The cells that are not empty."""
        return self.cells.where(self.cells.values != BLANK)

    def listed(self, key: str) -> list[int]:
        line, words = self.keys.get(key, (0, []))
        if not all(re.fullmatch(r"\d{1,15}(\.0*)?", word) for word in words):
            raise InputError(f"line {line}: {key} takes whole numbers")
        return [int(float(word)) for word in words]

    def single(self, key: str) -> int | None:
        if key in self.keys and len(self.listed(key)) != 1:
            raise InputError(f"line {self.keys[key][0]}: {key} takes one number")
        return self.listed(key)[0] if key in self.keys else None

    def refuse_gaps(self) -> None:
        """Where an empty cell means nothing, one before a full cell is a lost value, unless every line starts so."""
        if self.tabs or self.rows is self.cells:
            return
        blank = self.cells.values == BLANK
        after = np.flatnonzero(blank[:-1] & ~blank[1:]) + 1
        columns = after - self.cells.starts[self.cells.owners(after)]
        indent = 0 if not blank[self.cells.starts[:-1]].all() else columns[columns > 0].min()
        if len(gaps := after[columns > indent]):
            raise InputError(f"line {self.cells.line_of(gaps[0])} has an empty value")

    def below(self, lines: int) -> Sheet:
        return replace(self, cells=self.cells[lines:])

    def folded(self, width: int) -> Sheet:
        """The same values, taken in rows of this length."""
        rows = self.rows
        if not width or len(rows.values) % width:
            raise InputError(f"its {len(rows.values):,} values do not make rows of {width}")
        lines = rows.lines[rows.owners(np.arange(0, len(rows.values), width))]
        return replace(self, cells=Rows(rows.values, np.full(len(lines), width), lines), flat=False)

    def without_index(self, least: int = 3) -> Sheet | None:
        """The sheet without its first column, if that counts at least so many rows."""
        rows = self.rows
        if rows.widths.min(initial=2) < 2 or not counts(rows.values[rows.starts[:-1]], least):
            return None
        kept = np.ones(len(self.cells.values), bool)
        kept[np.flatnonzero(self.cells.values != BLANK)[rows.starts[:-1]]] = False
        return replace(self, cells=self.cells.where(kept))


def counts(values: Integers, least: int = 3) -> bool:
    """Whether they count up from 0 or 1."""
    return len(values) >= least and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def sheet_of(text: str, z: int | None, n: int | None, layout: str | None, variable: str | None) -> Sheet:
    """`layout` matters only where it tells how the digits are meant."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if max(map(text.count, "\n[{(")) > MAX_LINES:
        raise InputError(f"it has more than the limit of {MAX_LINES:,} lines or brackets")
    found = re.search(r"%%MatrixMarket(.*)", text[:1000], re.IGNORECASE)
    banner = ("%%", *re.findall(r"[a-z-]+", found[1].lower())) if found else ()
    text, declared = isolated(text, variable)
    if any(text.count(opening) > text.count(closing) for opening, closing in ("[]", "{}")):
        raise InputError("its brackets do not close: is it cut off?")
    keys, names, start = _preamble(text)
    first_line = text.count("\n", 0, start) + 1
    text = text[start:]
    tabs, labelled = "," not in text and ";" not in text, re.match(r"\s*\d+:", text) is not None
    digits = layout in (None, "dense") and re.match(r"\s*[\"']?[01]{3,}[\"']?[ \t,;]*(?:[\n\v]|$)", text) is not None
    head = text if len(text) < _SAMPLE else text[:_SAMPLE].rpartition("\n")[0]
    text = _with_commas(text, one_column="array" in banner)
    cells, words = _tokens(text, first_line, digits)
    hexadecimal = layout == "hex" or _is_hexadecimal(words)
    cells, sums = _evaluated(cells, words, hexadecimal)
    sheet = Sheet(cells, z, n, declared.keys | keys, sums, banner, hexadecimal, tabs, declared.flat, head)
    if len(cells) > MAX_EDGES + 1 and "array" not in banner:
        raise InputError(_TOO_MANY)
    if not len(sheet.rows.values):
        raise InputError("it holds no numbers")
    sheet = _without_named_index(sheet.folded(declared.width) if declared.width else sheet, names, labelled)
    if z is None and declared.z and (sheet.rows.least < 0 or sheet.rows.most > 1):
        return replace(sheet, z=declared.z)
    return replace(sheet, z=z or sheet.single("z"))


def _preamble(text: str) -> tuple[dict[str, tuple[int, list[str]]], list[str], int]:
    """The `key value` lines, the words of the last title or line of column names, and where the numbers start."""
    keys: dict[str, tuple[int, list[str]]] = {}
    names: list[str] = []
    for read, found in enumerate(re.finditer(r"(?m)^[ \t,;\"]*+[^\s,;].{0,2000000}", text)):
        line = found[0].split(ROW_END)[0].strip()
        words = split_row(line)
        if read < _MOST_HEADINGS and (key := _KEY.fullmatch(line.lower())) and (key[2] or key[1] != "n"):
            keys[key[1]] = (text.count("\n", 0, found.start()) + 1, split_row(key[2] or ""))
        elif read < _MOST_HEADINGS and words and _is_title(words, text[found.end() : found.end() + _CHUNK]):
            names = words
        elif words:
            return keys, names, found.start()
    return keys, names, len(text)


def _is_title(words: list[str], following: str) -> bool:
    """`c0 c1 c2` names columns, unless the lines under it are hexadecimal too."""
    if all(_HEXADECIMAL.fullmatch(word) for word in words):
        return is_heading(words) and not re.search(r"(?i)\b(?!\d+e\d)\d*[a-f][0-9a-f]*\b", following)
    prose = sum(re.match(r"\(?(?!none|null|true|false|nan|inf)[a-z]{3}", word.lower()) is not None for word in words)
    return words[0].lower() not in _NAMED and (is_heading(words) or 3 * prose >= len(words) > 1)


def _with_commas(text: str, one_column: bool) -> str:
    """The text with one comma between cells, and a cell for the end of each line or row."""
    if "]" in text or "}" in text:
        text = re.sub(r"[]}][ ,;]*[\[{]", ROW_END, text)
    if not text.isascii():
        text = re.sub(r"[^\S\n\v\t ]", " ", text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-"))
    head = text[:_SAMPLE]
    if one_column:
        text = re.sub(r",(?=0+\b)", ".", text)
    elif '"' in head and _DECIMAL_COMMA.search(head):
        text = re.sub(r',(?=\d+(?:[eE][-+]?\d+)?")', ".", text)
    elif "." not in head and _DECIMAL_COMMA.search(head) and not _COMMA_LIST.search(head):
        text = text.replace(",", ".")
    if re.search(r"\d[ ,]+-?\d", line := text[:_SAMPLE].partition("\n")[0]) and re.search(r";\s*-?\d", line):
        text = text.replace(";", ROW_END)
    text = text.replace(";", ",").replace("\t", " " if "," in text or ";" in text else ",")
    for character in '[]{}"\f':
        text = text.replace(character, " ")
    text = f"{text}\n".replace("\n", ",\n,").replace(ROW_END, f",{ROW_END},")
    while "  " in text:
        text = text.replace("    ", " ").replace("  ", " ")
    return text.lstrip(" ").replace(" ,", ",").replace(", ", ",").replace(" ", ",")


class _Vocabulary:
    """Numbers a file's different words, so that each is parsed once. The first three are the two ends and the blank."""

    def __init__(self) -> None:
        self.words = defaultdict(count(3).__next__, {"\n": 0, ROW_END: 1, "": 2})
        self._of_number = np.append(np.full(_MOST_WORDS, -1, np.int32), [2, 0])  # the blank is -2, and a line's end -1

    def indices(self, words: Sequence[str]) -> Integers:
        return np.fromiter(map(self.words.__getitem__, words), np.int32, len(words))

    def indices_in(self, chunk: str) -> Integers:
        """A dictionary of many words is slow, so NumPy parses long lists of plain numbers."""
        if len(self.words) > 1000 and re.fullmatch(r"[0-9,\n]*", chunk):
            filled = f",{chunk},".replace("\n", "-1").replace(",,", ",-2,").replace(",,", ",-2,")
            if (numbers := np.fromstring(filled[1:-1], np.int64, sep=",")).max() < _MOST_WORDS:
                new = np.unique(numbers[self._of_number[numbers] < 0])
                self._of_number[new] = self.indices(list(map(str, new.tolist())))
                return self._of_number[numbers].astype(np.int64)
        return self.indices(chunk.split(","))


def _tokens(text: str, first_line: int, digits: bool) -> tuple[Rows, list[str]]:
    """The rows that are not empty, with each cell as an index into the list of different words."""
    vocabulary = _Vocabulary()
    index, parts, above_one, places = vocabulary.words, [], np.zeros(0, bool), 0
    for chunk in _chunks(text):
        part = vocabulary.indices(chunk.replace(",", "").replace("'", "")) if digits else vocabulary.indices_in(chunk)
        new = [_ABOVE_ONE.match(word) is not None for word in islice(index, len(above_one), None)]
        above_one = np.append(above_one, np.array(new, bool))
        places += int(np.count_nonzero(above_one[part]))
        if len(index) > _MOST_WORDS or places > _MOST_PLACES:
            raise InputError(_TOO_MANY)
        parts.append(part.astype(np.min_scalar_type(-len(index))))
    tokens = np.concatenate(parts)
    if np.count_nonzero(tokens <= 1) > 2 * MAX_LINES:
        raise InputError(_TOO_MANY)
    ends = np.flatnonzero(tokens <= 1).astype(np.int32)
    new_line = tokens[ends] == 0
    lines = np.cumsum(new_line, dtype=np.int32) - new_line + first_line
    widths = np.diff(ends, prepend=np.int32(-1))
    used = np.logical_or.reduceat(tokens[: ends[-1] + 1] > 2, ends - widths + 1)
    tokens = tokens[: ends[-1] + 1]
    return Rows(tokens[np.repeat(used, widths) & (tokens > 1)], widths[used] - 1, lines[used]), list(index)


def _chunks(text: str) -> Iterator[str]:
    """Pieces that end at a comma, and leave it out."""
    cuts = sorted({text.find(",", start) for start in range(_CHUNK, len(text), _CHUNK)} | {-1, len(text)})
    return (text[cut + 1 : end] for cut, end in pairwise(cuts))


def _is_hexadecimal(words: list[str]) -> bool:
    """One stray letter is a typing error. Several, or a word of all ones, are hexadecimal digits."""
    lettered = [word.lower() for word in words[3:] if not word.isdecimal() and word != "-"]
    if not all(_HEXADECIMAL.fullmatch(word) for word in lettered):
        return False
    sure = [word for word in lettered if not re.fullmatch(r"\d+e\d+", word)]
    return len(sure) > 2 or any(re.fullmatch(r"0*[137]?f+|0x.*|.*'.*", word) for word in sure)


def _evaluated(cells: Rows, words: list[str], hexadecimal: bool) -> tuple[Rows, tuple[tuple[int, ...], ...]]:
    """The cells with values in place of indices, and the sums among them."""
    values, sums = [BLANK] * 3, list[tuple[int, ...]]()
    for index, word in enumerate(words[3:], start=3):
        if "+" in word and re.fullmatch(r"\d{1,9}(\+\d{1,9})+", word):
            values.append(FIRST_SUM - len(sums))
            sums.append(tuple(map(int, word.split("+"))))
            continue
        try:
            values.append(_value(word, hexadecimal))
        except ValueError as error:
            place = np.argmax(cells.values == index)
            column = place - cells.starts[cells.owners(np.array(place))] + 1
            fault = error if isinstance(error, InputError) else f"value {column}, {word[:20]!r}, is not a number"
            hint = "; if the shifts are hexadecimal, give --layout hex" if _HEXADECIMAL.fullmatch(word) else ""
            raise InputError(f"line {cells.line_of(place)}: {fault}{hint}") from None
    table = np.array(values, np.min_scalar_type(min(*values, -1 - max(values))))
    found = np.concatenate([table[part] for part in np.array_split(cells.values, 64)])
    return replace(cells, values=found), tuple(sums)


def _value(word: str, hexadecimal: bool) -> int:
    """Every negative number is a zero block."""
    if (word := word.strip("'").lower()) in _NAMED:
        return _NAMED[word]
    if hexadecimal and (found := _HEXADECIMAL.fullmatch(word)):
        return int(found[1], 16)
    number = float(word if word.isdecimal() else re.sub(r"\d*'s?d|:$", "", word))
    if not abs(number) < 1e15 or number % 1:
        raise InputError(f"{number:g} is not a whole number of a size that a matrix could have")
    return max(int(number), ZERO_BLOCK)


def _without_named_index(sheet: Sheet, names: list[str], labelled: bool) -> Sheet:
    """A first column that counts the rows is their index, if colons mark it or the columns' names leave it out."""
    rows, cells = sheet.rows, sheet.cells
    if len(rows) > 1 and counts(rows[:1].values):
        corner = cells.values[0] == BLANK != cells.values[cells.widths[0]] and cells.widths[0] == cells.widths[1]
        if (corner or rows.widths[0] == rows.widths[1] - 1) and (inner := sheet.below(1).without_index(least=2)):
            return inner
    width = rows.width or cells.width or rows.widths.max()
    named = len(names) == width - 1 > 2
    titled = len(names) == width > 2 and not re.search(r"\d", names[0]) and re.search(r"\d", names[1])
    return (sheet.without_index(least=2) if labelled or named or titled else None) or sheet
