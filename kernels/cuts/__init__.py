"""Cutting a line of writing into pieces, and choosing among the pieces."""
