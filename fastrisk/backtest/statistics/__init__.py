"""Tests and scores of forecasts against outcomes: arrays in, verdicts out."""
