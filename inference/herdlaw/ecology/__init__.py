"""Feeding, stability and optimal group size, as functions of posterior draws."""
