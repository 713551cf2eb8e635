"""The kernels that number distinct rows, against a dictionary."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastrisk.capital.frtb.grouping import group, group_texts


def assert_numbers(found, values):
    numbers = {}
    expected = [numbers.setdefault(value, len(numbers)) for value in values]
    assert found.of_row.tolist() == expected
    assert found.first.tolist() == np.unique(expected, return_index=True)[1].tolist()


@given(st.lists(st.tuples(*[st.sampled_from([0, 1, 7, 2**40])] * 4)))
def test_rows_of_codes_whose_product_would_overflow(rows):
    assert_numbers(group(*np.array(rows, np.int64).reshape(-1, 4).T), rows)


@given(
    st.lists(st.tuples(st.sampled_from([0, 7, 14, 15, 16, 30]), st.text("ab\0é", max_size=2))),
    st.integers(0, 3),
)
def test_texts_that_differ_only_near_their_ends(parts, skipped):
    arrow = pytest.importorskip("pyarrow")
    texts = ["x" * length + end for length, end in parts]
    assert_numbers(group_texts(arrow.array(texts, arrow.large_string())[skipped:]), texts[skipped:])


def test_the_table_grows_to_many_distinct_values():
    arrow = pytest.importorskip("pyarrow")
    codes = np.random.default_rng(1).integers(60_000, size=100_000)
    assert_numbers(group(codes), codes.tolist())
    texts = [f"a long name of an issuer {code}" for code in codes.tolist()]
    assert_numbers(group_texts(arrow.array(texts, arrow.large_string())), texts)
