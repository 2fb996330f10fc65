"""Bench and plan files as typed models, with units."""
