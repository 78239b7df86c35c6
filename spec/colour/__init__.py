"""HDR curves, gamuts, and the tables of the stage that converts them."""
