"""The gRPC service: handlers, catalog, limits and authentication."""
