"""Outlines of regions: reading them, matching them to a study, and finding which touch."""
