"""The integer model that defines every bit. `description` is the part that the RTL may import."""
