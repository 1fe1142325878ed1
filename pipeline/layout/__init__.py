"""The TOML description of a form."""
