"""The arithmetic of the FRTB's internal-model approach (MAR31 to MAR33), on arrays and tables.

Nothing here revalues a book, and nothing here is public.
"""
