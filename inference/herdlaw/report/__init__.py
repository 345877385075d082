"""Figures and the page. Everything shown was computed by an earlier stage."""
