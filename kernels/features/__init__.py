"""Measurements of a string or of one digit, for the small classifiers."""
