"""The integer NumPy model that defines every bit of the RTL's output. Start at core.py."""
