"""Legs, the resolved book that they make up, and its value in scenarios. It knows no product."""
