"""The display's optics in floating point, and the scores of what a viewer would see."""
