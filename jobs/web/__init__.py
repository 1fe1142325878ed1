"""What the two local pages share: the guarded server, and their static files."""
