"""A board's top level: the controller between the board's video ports, clocks and pins."""
