"""The solver of `dimming.mode = optimal`, which trades picture error against backlight power."""
