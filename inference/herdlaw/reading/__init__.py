"""A user's files to a `Table`."""
