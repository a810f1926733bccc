"""Plain Min-Sum: the synchronous iteration of Rebeschini and Tatikonda, on the 2-core."""
