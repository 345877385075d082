"""Bayes factors, model comparison, predictive checks, calibration and survey planning."""
