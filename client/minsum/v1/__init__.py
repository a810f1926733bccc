"""Stubs generated from proto/minsum/v1."""
