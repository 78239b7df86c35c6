"""The dimming methods that need no solver, and the mode selector that chooses among all methods."""
