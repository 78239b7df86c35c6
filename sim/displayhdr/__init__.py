"""Runs DisplayHDR 1.2 test patterns on a simulated panel, and grades them against each tier."""
