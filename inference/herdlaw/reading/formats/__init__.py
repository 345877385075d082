"""Bytes to cells. Nothing here knows what a column means."""
