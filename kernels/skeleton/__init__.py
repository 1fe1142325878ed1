"""From a binary image to its skeleton, and from the skeleton to a graph."""
