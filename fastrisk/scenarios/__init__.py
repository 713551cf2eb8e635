"""Sets of scenarios, and the shocks and periods of history that people describe them by."""
