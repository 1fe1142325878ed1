"""From what a reader thinks, and what the layout knows, to a text and a status."""
