"""Solves on an edited graph with the set-up of the graph that it came from. The verdict judges the edited graph."""
