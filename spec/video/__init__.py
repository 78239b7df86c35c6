"""The video ports and the test picture."""
