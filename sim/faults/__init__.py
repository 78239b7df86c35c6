"""Faults injected into the whole controller, and what must hold at its pins all the same."""
