"""A book and its models rolled over dates."""
