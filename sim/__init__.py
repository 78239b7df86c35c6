"""Running the model and the RTL on pictures, and judging what a viewer would see."""
