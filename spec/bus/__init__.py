"""The registers and time-outs of the host interface."""
