"""A circuit as a linear system: boundary conditions, regions, the order of nodes, and right-hand sides."""
