"""The register file and the buses that reach it."""
