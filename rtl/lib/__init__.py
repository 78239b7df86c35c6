"""Small parts that several stages use."""
