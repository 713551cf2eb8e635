"""A book whose risk is kept up to date as trades and prices arrive."""
