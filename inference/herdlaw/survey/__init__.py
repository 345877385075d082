"""A `Table`, and what is computed from it without sampling."""
