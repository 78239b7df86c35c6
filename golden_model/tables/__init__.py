"""Settings and tables of each stage: all that the model and the RTL have in common."""
