"""The simulations that `zonelight build` must pass.

Each compares the very configuration being built with the golden model, bit for bit.

- `core.py` checks the core at every tap between its stages. Its frames come from `script.py`, and
  `evidence.py` confirms that every stage acts in those frames.
- `leds.py` checks the LED drive across a range of frame rates, and with a strobe.
- `board.py` checks the board's logic at its video and LED pins. `board_bench.py` records the pins
  under Verilator, and `board_video.py` decodes the video among them. The same check runs the
  synthesised netlist and an iCE40's bitstream in the logic's place.
- `controller.py` is that check for the controller alone, whose video `beat_words.py` packs.

Read `core.py` first. See also docs/reference/verification.md.
"""
