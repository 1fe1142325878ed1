"""Where a layout's fields lie on a page."""
