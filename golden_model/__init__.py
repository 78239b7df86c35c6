"""The panel description, the tables, and the integer model that defines every bit."""
