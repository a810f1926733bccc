"""Graphs that the methods cannot take as they are: each step reduces the problem, and expands the answer again."""
