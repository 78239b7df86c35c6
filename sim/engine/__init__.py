"""The engines that play frames through the golden model, the RTL, or both."""
