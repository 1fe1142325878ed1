"""Making, editing and checking layouts."""
