"""Write csrc/pricers/boundary_tables.h: the constants behind an American option's boundary.

Run `python tools/boundary_tables.py` from the root of the repository.
"""

import textwrap
from pathlib import Path

import numpy as np
from scipy.special import log_ndtr, ndtr

HEAD = """\
/* Written by tools/boundary_tables.py.
 *
 * CHEBYSHEV_n[i] is (1 - cos(pi i / n)) / 2.
 *
 * SINES_n and WEIGHTS_n integrate over t from 0 to 1. With t = sin^2 u, they are sin u and the
 * weight of Gauss and Legendre's n-point rule in u, times sin 2u. The sines read backwards are the
 * cosines. The substitution makes both sqrt(t) and sqrt(1 - t) smooth.
 */
#ifndef FR_BOUNDARY_TABLES_H
#define FR_BOUNDARY_TABLES_H
"""


def table(name, values, comment=""):
    numbers = textwrap.fill(" ".join(f"{x:.12g}," for x in values), 96)
    head = f"\n/* {comment} */" if comment else ""
    return f"{head}\nstatic const double {name}[] = {{\n{textwrap.indent(numbers, '    ')}\n}};\n"


def fit(x, y, weight, terms):
    """The polynomial through 0 with the least largest weighted error, by Lawson's method."""
    powers, emphasis = x[:, None] ** np.arange(1, terms + 1) * weight[:, None], np.ones_like(x)
    for _ in range(200):
        root = np.sqrt(emphasis)
        found = np.linalg.lstsq(powers * root[:, None], y * weight * root, rcond=None)[0]
        emphasis *= abs(powers @ found - y * weight)
        emphasis /= emphasis.sum()
    return found


def log_tail():
    x = np.linspace(0, 6, 1201)[1:]
    found = np.r_[-1, fit(x, log_ndtr(-x) / np.log(2) + 1, np.sqrt(ndtr(-x)), 8)]
    x = np.linspace(0, 40, 8001)
    logs = np.polyval(found[::-1], x)
    assert (np.diff(logs) < 0).all(), "the tail must keep falling"
    error = abs(2**logs - ndtr(-x)).max()
    return table("LOG2_TAIL", found, f"log2 N(-x) for x >= 0, to {error:.0e} in N(-x)")


def power_of_two():
    x = np.linspace(-0.5, 0.5, 1000)
    found = np.r_[1, fit(x, 2**x - 1, 2**-x, 5)]
    error = abs(np.polyval(found[::-1], x) / 2**x - 1).max()
    return table("POWER_OF_TWO", found, f"2^x for |x| <= 1/2, to {error:.0e}")


def main():
    text = HEAD
    for n in (4, 7):
        text += table(f"CHEBYSHEV_{n}", (1 - np.cos(np.pi * np.arange(n + 1) / n)) / 2)
    for n in (4, 10, 12, 32):
        x, weights = np.polynomial.legendre.leggauss(n)
        angles = (x + 1) * np.pi / 4
        text += table(f"SINES_{n}", np.sin(angles))
        text += table(f"WEIGHTS_{n}", weights * np.pi / 4 * np.sin(2 * angles))
    text += log_tail() + power_of_two()
    Path("csrc/pricers/boundary_tables.h").write_text(text + "\n#endif\n")


if __name__ == "__main__":
    main()
