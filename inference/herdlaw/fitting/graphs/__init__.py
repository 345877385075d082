"""The PyMC models. Only the compiler imports these, so a warm start never loads PyMC."""
