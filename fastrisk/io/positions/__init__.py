"""From a table of positions, as a desk, a broker or a fund lays it out, to typed columns.

`finding` locates the table and `headers` says which column gives which term. A `Draft` of the
book then goes through `rows` (which are positions), `kinds` (of what type) and `contracts` (their
terms in standard words), becomes numbers and dates in `values`, and is sized in `sizes`. `frame`
runs these steps. `mapping` is the user's word on any of them, and `suggestion` drafts one.
"""
