"""Causes of death, as shares of an outlook's rates."""
