"""How a graph is cut up: rows, a block of edges for each thread, and a subdomain for each rank."""
