from fastrisk._base.checks import Floats

def scale_window(window: Floats, estimator: int, weights: Floats, variances: Floats) -> int:
    """Turn changes into Z in place, as in csrc/stats/covariance.h; give the greatest rank."""

def loadings(scaled: Floats, variances: Floats, most: int) -> Floats:
    """Cholesky's factor with pivoting, shape (factors, rank)."""

def times(scaled: Floats, x: Floats) -> Floats:
    """Z'Z x."""

def moments(scaled: Floats) -> Floats:
    """Z'Z."""

def factorise(covariance: Floats, loadings: Floats) -> int: ...
