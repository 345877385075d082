"""Looks at what was read, and may warn or stop. It never changes a number."""
