"""Integer arithmetic that the models of several stages use."""
