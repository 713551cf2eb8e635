"""Fit the approximations that the kernels use, and write csrc/math/coefficients.h.

Run ``python tools/coefficients.py`` from the repository's root; it needs mpmath.
"""

import math
from collections.abc import Callable
from pathlib import Path

import mpmath as mp

mp.mp.dps = 60
Function = Callable[[mp.mpf], mp.mpf]


def polynomial(function: Function, low: float, high: float, terms: int) -> list[mp.mpf]:
    """The Chebyshev interpolant, which is close to minimax; constant term first."""
    points = [(low + high + (high - low) * mp.cospi((i + 0.5) / terms)) / 2 for i in range(terms)]
    points = [x or mp.mpf("1e-20") for x in points]
    powers = mp.matrix([[x**k for k in range(terms)] for x in points])
    return list(mp.lu_solve(powers, [function(x) for x in points]))


def mills(x: mp.mpf) -> mp.mpf:
    return mp.ncdf(-x) * mp.exp(x * x / 2)


def mills_rational(degree: int, high: float, weight: Function) -> list[list[mp.mpf]]:
    """P of `degree` and Q of one more, with weight * (P/Q - mills) near minimax on [0, high].

    Linearised least squares (Sanathanan and Koerner), reweighted by Lawson's rule. P(0)/Q(0) is
    held at exactly 1/2, so that the two halves of the normal distribution meet.
    """
    points = [high * (1 - mp.cospi((i + 1) / 120)) ** 1.5 / 2**1.5 for i in range(120)]
    targets = [mills(x) for x in points]
    weights = [weight(x) for x in points]
    emphasis, below = [mp.mpf(1)] * len(points), [mp.mpf(1)] * len(points)
    for iteration in range(30):
        rows, right = [], []
        for x, f, w, e, q in zip(points, targets, weights, emphasis, below, strict=True):
            scale = w * mp.sqrt(e) / q
            powers = [scale * x**k for k in range(1, degree + 2)]
            rows.append(powers[:-1] + [-f * power for power in powers])
            right.append(scale * (f - 0.5))
        solution = list(mp.lu_solve(mp.matrix(rows), right))
        top, bottom = [mp.mpf(0.5), *solution[:degree]], [mp.mpf(1), *solution[degree:]]
        below = [mp.fsum(c * x**k for k, c in enumerate(bottom)) for x in points]
        above = [mp.fsum(c * x**k for k, c in enumerate(top)) for x in points]
        errors = [
            abs(w * (p / q - f)) for w, p, q, f in zip(weights, above, below, targets, strict=True)
        ]
        if iteration >= 5:
            emphasis = [e * error / max(errors) for e, error in zip(emphasis, errors, strict=True)]
    print(f"Mills ratio of degree {degree}: error {float(max(errors)):.2g}")
    return [top, bottom]


def series_reach(terms: int) -> float:
    """The largest |a| / 6 + |b| at which csrc/pricers/series.simd.c may stop after `terms` terms.

    By Cramer's inequality, |He_k(d)| exp(-d^2 / 2) <= sqrt(k!). That bounds the coefficients of one
    option, in units of max(forward, strike), for deviations up to 1. What is left out is then at
    most the same series with those bounds, and with |a| and |b|.
    """
    bounds = [1.0, 1.0]  # each times sqrt(n!), and each heat polynomial over it
    for n in range(1, 400):
        bounds.append((bounds[n] + (2 * math.pi * n) ** -0.5) / (n + 1) ** 0.5)

    def left_out(a: float, b: float) -> float:
        heat = [1.0, a]
        for n in range(1, 400):
            heat.append((a * heat[n] + n**0.5 * b * heat[n - 1]) / (n + 1) ** 0.5)
        return sum(c * h for c, h in zip(bounds[terms:], heat[terms:], strict=True))

    low, high = 0.0, 0.8
    for _ in range(20):
        size = (low + high) / 2
        worst = max(left_out(6 * size * i / 100, size * (1 - i / 100)) for i in range(101))
        low, high = (size, high) if worst <= 1e-14 else (low, size)
    return math.floor(low * 1e4) / 1e4


def table(name: str, meaning: str, values: list[mp.mpf]) -> str:
    rows = "".join(f"    {float(value)!r},\n" for value in values)
    return f"/* {meaning} */\nstatic const double {name}[] = {{\n{rows}}};\n"


def header() -> str:
    ln2_high = mp.floor(mp.ln2 * 2**32) / 2**32
    constants = {"LOG2_E": 1 / mp.ln2, "LN2_HIGH": ln2_high, "LN2_LOW": mp.ln2 - ln2_high}
    top, bottom = mills_rational(9, 60, lambda x: 1 / mills(x))
    quick_top, quick_bottom = mills_rational(5, 8.5, lambda x: mp.exp(-x * x / 2))
    # The quick form takes u = x sqrt(log2(e) / 2), so that exp(-x^2 / 2) is 2^(-u^2), and its
    # polynomials are monic, which turns one multiply-add of each into an addition.
    unit = mp.sqrt(0.5 / mp.ln2)
    quick_top, quick_bottom = (
        [c / unit**k for k, c in enumerate(p)] for p in (quick_top, quick_bottom)
    )
    constants |= {"QUICK_UNIT": unit, "QUICK_MILLS_SCALE": quick_top[-1] / quick_bottom[-1]}
    # 2^f = (E + O) / (E - O) for O / E = tanh(f ln(2) / 2); this is its [5/5] Pade approximant.
    pade = [mp.binomial(5, k) * mp.factorial(10 - k) * mp.ln2**k for k in range(6)]
    parts = [
        "/* Written by tools/coefficients.py. "
        "Constant terms come first; a monic table leaves out its last, 1. */\n"
        "#ifndef FR_COEFFICIENTS_H\n#define FR_COEFFICIENTS_H\n",
        "".join(f"#define {name} {float(value)!r}\n" for name, value in constants.items()),
        table(
            "EXP",
            "(exp(r) - 1 - r) / r^2 for |r| <= ln(2) / 2",
            polynomial(lambda r: (mp.expm1(r) - r) / r**2, -0.3467, 0.3467, 11),
        ),
        table(
            "TINY_EXP",
            "(exp(x) - 1) / x for |x| <= 1/128",
            polynomial(lambda x: mp.expm1(x) / x, -1 / 128, 1 / 128, 5),
        ),
        table(
            "SMALL_EXP",
            "(exp(x) - 1) / x for |x| <= 1/16",
            polynomial(lambda x: mp.expm1(x) / x, -1 / 16, 1 / 16, 8),
        ),
        table(
            "ATANH",
            "(2 atanh(s) - 2 s) / s^3 in z = s^2, for |s| <= 3 - 2 sqrt(2)",
            polynomial(lambda z: 2 * (mp.atanh(z**0.5) / z**0.5 - 1) / z, 0, 0.02944, 7),
        ),
        table(
            "EXP2_EVEN",
            "E in f^2, for 2^f = (E + O) / (E - O) and |f| <= 1/2; monic",
            [c / pade[4] for c in pade[0:4:2]],
        ),
        table("EXP2_ODD", "O / f in f^2", [c / pade[4] for c in pade[1::2]]),
        table(
            "SIN_PI",
            "sin(pi f) / f in z = f^2, for |f| <= 1/2",
            polynomial(lambda z: mp.sinpi(z**0.5) / z**0.5, 0, 0.25, 9),
        ),
        table(
            "COS_PI",
            "cos(pi f) in z = f^2, for |f| <= 1/2",
            polynomial(lambda z: mp.cospi(z**0.5), 0, 0.25, 9),
        ),
        table("MILLS_TOP", "N(-x) exp(x^2 / 2) for x >= 0, to full relative accuracy", top),
        table("MILLS_BOTTOM", "Its denominator", bottom),
        table(
            "QUICK_MILLS_TOP",
            "The same over QUICK_MILLS_SCALE, in QUICK_UNIT x, to 1e-14 in N(-x); monic",
            [c / quick_top[-1] for c in quick_top[:-1]],
        ),
        table(
            "QUICK_MILLS_BOTTOM",
            "Its denominator; monic",
            [c / quick_bottom[-1] for c in quick_bottom[:-1]],
        ),
        table(
            "SERIES_REACH",
            "The largest |a| / 6 + |b| at which 8, 16, ... terms of series.c leave out under 1e-14",
            [series_reach(terms) for terms in range(8, 81, 8)],
        ),
        "#endif\n",
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    Path("csrc/math/coefficients.h").write_text(header())
