"""Errors whose message is written for the user."""


class InputError(ValueError):
    """A wrong call, layout, model or table. The message names the file and the cause."""


class DecodeError(ValueError):
    """A scan that cannot be turned into pixels. The caller knows, and adds, the file's name."""
