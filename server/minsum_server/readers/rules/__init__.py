"""What cells, columns, attributes and matrices mean. These rules hold for files, objects and projections alike."""
