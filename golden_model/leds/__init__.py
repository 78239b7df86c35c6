"""The model of the LED drive: which drive codes the LEDs show, and from which clock on."""
