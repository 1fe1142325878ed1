"""B-spline digit templates and their matching (Lu, section 4.2)."""
