"""From the tables that a model names to its rows of components and links.

`reader` runs the steps. The other modules decide which columns and rows count, and warn where a
table is probably not read as its author meant.
"""
