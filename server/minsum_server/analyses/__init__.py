"""The questions that can be asked of a graph, from plain values to tables. questions.py lists them."""
