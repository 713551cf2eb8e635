"""From a book to the table of sensitivities that the standardised approach charges."""
