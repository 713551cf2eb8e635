"""Yudiaatmaja's (2012) comparison of two models on fifteen books of FX options."""
