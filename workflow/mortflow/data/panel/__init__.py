"""From records to one cube of regions, sexes, years and ages."""
