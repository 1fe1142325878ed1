"""Adapting the reader to one archive's hands."""
