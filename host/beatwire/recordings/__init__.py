"""The Recording type, and the readers and writers of other people's formats.

`read` picks a reader from `formats`, which says what a file holds. `meaning` decides what each
column is, and `clocks` puts the rows on a time axis. Each imports only from those after it.
"""
