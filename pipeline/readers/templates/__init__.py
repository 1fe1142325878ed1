"""The reader that matches one digit against evolved templates."""
