"""The link from a computer to a running board."""
