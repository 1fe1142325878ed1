"""One page in, readings out. Private: the public calls are in `tallyhand.jobs`."""
