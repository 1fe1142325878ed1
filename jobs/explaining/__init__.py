"""Drawing how a reader reads one field."""
