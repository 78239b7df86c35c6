"""Tables and plans that several stages use."""
