"""The LEDs' waveform over a run."""
