"""Cautions about a finished cube."""
