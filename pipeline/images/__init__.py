"""Scans of every format, as upright grey arrays."""
