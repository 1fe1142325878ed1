"""Readers: a batch of field images in, ranked readings out."""
