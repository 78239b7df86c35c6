"""The stages that turn the chosen duties into drive codes.

In order, they are the temporal filter, brightness, LED correction, peak boost and the power limit.
"""
