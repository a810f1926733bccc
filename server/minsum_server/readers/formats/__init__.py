"""The formats that are not tables, one a module, and what some of them share."""
