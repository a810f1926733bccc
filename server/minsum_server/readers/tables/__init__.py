"""Tables of edges and of nodes, as delimited text, Parquet or a workbook."""
