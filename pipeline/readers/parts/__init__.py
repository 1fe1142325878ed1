"""Readers made of three parts: who proposes cuts, who scores a piece, and the lattice search."""
