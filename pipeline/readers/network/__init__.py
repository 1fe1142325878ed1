"""The whole-string convolutional reader."""
