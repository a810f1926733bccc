"""The minsum server: graphs, readers, solvers, the gRPC service and the command line."""
