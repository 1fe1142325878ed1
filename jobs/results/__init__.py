"""The result folder: writing it, summing it up, scoring it."""
