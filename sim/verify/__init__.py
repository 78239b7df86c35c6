"""The two simulations that `zonelight build` must pass before it builds a bitstream.

Both compare the RTL of the very configuration being built with the golden model, bit for bit.

- `core.py` checks the core at every tap between its stages. Its frames come from `script.py`, and
  `evidence.py` confirms that every stage acts in those frames.
- `board.py` checks the board's logic at its video and LED pins. `board_bench.py` records the pins
  under Verilator, and `board_video.py` decodes the video among them.

Read `core.py` first. See also docs/reference/verification.md.
"""
