"""The FRTB's internal-model approach (MAR31 to MAR33).

`approach` drives it from a book, through `record` and `revaluing`. The other modules are the rules'
arithmetic, on arrays and tables.
"""
