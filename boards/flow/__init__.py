"""The flow from a design to a bitstream, and the resource estimate that needs no synthesis."""
