"""The measured costs of all work: bytes in memory.py, and seconds in times.py."""
