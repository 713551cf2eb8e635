"""Asian and Bachelier options, from full covariance matrices and textbook formulas."""

import numpy as np
from scipy.stats import norm, qmc


def _black(sign, forward, strike, variance):
    if strike <= 0 or variance <= 0:
        return max(0.0, sign * (forward - strike))
    d1 = (np.log(forward / strike) + variance / 2) / np.sqrt(variance)
    return sign * (forward * norm.cdf(sign * d1) - strike * norm.cdf(sign * (d1 - variance**0.5)))


def price(kind, spot, strike, expiry, domestic_rate, foreign_rate, vol, fixings, past, average):
    sign, count = 1 if kind == "call" else -1, len(fixings) + len(past)
    covariance = vol**2 * np.minimum.outer(fixings, fixings)
    forwards = spot * np.exp((domestic_rate - foreign_rate) * np.asarray(fixings))
    if average == "geometric":
        variance = covariance.sum() / count**2
        logs = np.log(past).sum() + (np.log(forwards) - np.diag(covariance) / 2).sum()
        value = _black(sign, np.exp(logs / count + variance / 2), strike, variance)
    else:
        variance = np.log(forwards @ np.exp(covariance) @ forwards / forwards.sum() ** 2)
        value = _black(sign, forwards.sum() / count, strike - np.sum(past) / count, variance)
    return np.exp(-domestic_rate * expiry) * value


def simulated_calls(strikes, vol, fixings, paths=2**16):
    """Arithmetic calls on a spot of 1 with no rates, from Sobol points on principal components."""
    variances, axes = np.linalg.eigh(vol**2 * np.minimum.outer(fixings, fixings))
    draws = norm.ppf(qmc.Sobol(len(fixings), seed=0).random(paths))
    logs = draws @ (axes * np.sqrt(variances))[:, ::-1].T - vol**2 * np.asarray(fixings) / 2
    puts = np.maximum(0, strikes - np.exp(logs).mean(1)[:, None]).mean(0)
    return puts + 1 - strikes


def bachelier(kind, forward, strike, expiry, domestic_rate, vol):
    gain, deviation = (forward - strike) * (1 if kind == "call" else -1), vol * np.sqrt(expiry)
    value = gain * norm.cdf(gain / deviation) + deviation * norm.pdf(gain / deviation)
    return np.exp(-domestic_rate * expiry) * value
