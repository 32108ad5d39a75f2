"""The one loop over paths, which gives any quantity's value and bounds for every area."""
