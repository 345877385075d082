"""Distances from the line to each group's chance of being seen."""
