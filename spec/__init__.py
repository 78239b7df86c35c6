"""All that the model and the RTL have in common: the panel, and each stage's settings and tables.

Nothing here may import from the rest of `golden_model`, which is what the RTL is held to.
"""
