"""Put results into words, tables and pictures. The figures all come from the tasks.

`documents` has a module for each kind of result, named as in `tasks.results`. It builds a tree of
`nodes`, out of `sections` and `drawing`. Each of the `writers` puts such a tree in one format.
"""
