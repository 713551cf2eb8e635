"""Every test at once, models ranked by them, and the findings in words."""
