"""The LED drive's registers, its timing, and the protocol of each supported driver chip."""
