"""The passes over columns of text, against Python's own strings and floats."""

import re

import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from fastrisk._core.text import Text
from fastrisk.io.arrow import _buffers


def text_of(cells, cut=3):
    whole = pa.array(["skipped", *cells], pa.string())[1:]
    return Text(list(_buffers(pa.chunked_array([whole[:cut], whole[cut:]]))))


@given(st.lists(st.text("ab", max_size=3).flatmap(lambda x: st.sampled_from([x, "-" * 8 + x * 5]))))
def test_cells_are_coded_in_the_order_of_their_first_appearance(cells):
    words, codes = text_of(cells).coded()
    assert words == list(dict.fromkeys(cells))
    assert [words[code] for code in codes] == cells


def test_many_long_words_that_differ_only_in_the_middle_stay_apart():
    cells = [f"{'x' * 9}{n % 9000}{'y' * 9}" for n in range(20_000)]
    words, codes = text_of(cells).coded()
    assert (words, codes.tolist()) == (cells[:9000], [n % 9000 for n in range(20_000)])


@given(
    st.lists(st.text("0123456789.-", max_size=18) | st.from_regex(r"-?[0-9]{0,8}\.[0-9]{1,7}\Z"))
)
def test_short_decimals_are_the_nearest_doubles_and_all_else_is_declined(cells):
    for cell in (cell for cell in cells if cell.isascii()):
        found = text_of([cell, ""]).numbers()
        plain = re.fullmatch(r"-?[0-9]*\.?[0-9]+|", cell) and sum(map(str.isdigit, cell)) <= 15
        assert (found is not None) == bool(plain)
        if found:
            assert [*map(repr, found[0].tolist())] == [repr(float(cell or "nan")), "nan"]
            assert found[1] == ("." in cell)


@given(st.lists(st.text(st.characters(max_codepoint=127), min_size=1, max_size=80), min_size=1))
def test_the_range_of_bytes_and_the_ids_are_found(cells):
    every = "".join(cells).encode()
    assert text_of(cells).byte_range() == (min(every), max(every))
    starts = np.array([chr(code).isalnum() for code in range(256)], np.uint8)
    ids = [cell[0].isalnum() and (cell[-1].isdigit() or len(cell) > 5) for cell in cells]
    assert text_of([*cells, ""]).not_ids(starts, 5).tolist() == [not x for x in [*ids, False]]
