"""The `tallyhand` command, one module a sub-command."""
