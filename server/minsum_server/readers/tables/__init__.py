"""Tables of edges and of nodes, as delimited text or Parquet."""
