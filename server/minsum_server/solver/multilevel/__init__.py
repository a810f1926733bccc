"""Multilevel Min-Sum: scheduled sweeps, with coarser graphs for the error that sweeps remove slowly."""
