"""The figures of release 1 stay, to rounding, seeded ones too."""

import json

import numpy as np
import pytest

from tests.release import figures

RECORDED = json.loads(figures.RECORD.read_text("utf-8"))


@pytest.mark.parametrize("case", figures.CASES)
def test_the_figures_are_those_of_release_1(case):
    found = {f"{case}: {name}": figure for name, figure in figures.CASES[case]().items()}
    assert sorted(found) == sorted(name for name in RECORDED if name.startswith(f"{case}: "))
    for name, figure in found.items():
        if isinstance(RECORDED[name][0], str):
            assert list(figure) == RECORDED[name], name
            continue
        expected = np.array(RECORDED[name], float)
        # A second difference with a step of 1e-4 magnifies rounding a hundred million times.
        share = 1e-5 if name.endswith("differences") else 1e-9
        tolerance = share * np.nanmax(np.abs(expected))
        np.testing.assert_allclose(np.ravel(figure), expected, 0, tolerance, err_msg=name)
