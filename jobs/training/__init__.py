"""Training the network reader."""
