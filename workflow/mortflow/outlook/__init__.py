"""Outlooks: a model's rates over some years, with what closes their tables, weighs their regions and draws paths."""
