"""`dimming.mode = optimal`: the least error for the least power."""
