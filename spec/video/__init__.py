"""The formats and timings of the video ports, the frame delay and the test picture."""
