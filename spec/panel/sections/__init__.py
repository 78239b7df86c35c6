"""The sections of the panel file: one dataclass for each, which declares its keys."""
