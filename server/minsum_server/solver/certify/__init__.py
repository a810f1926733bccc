"""Judges answers independently of the method: residuals, error bounds, the repair of flows, and the verdict."""
