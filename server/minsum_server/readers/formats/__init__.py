"""The formats that are not plain tables, one a module, and what some of them share."""
