"""One function for each figure. Each takes stored results and returns a Matplotlib figure."""
