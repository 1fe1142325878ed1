"""Drawn handwriting, paper and damage, for training and for the demo."""
