"""Input: every source becomes one cube of prefecture × sex × year × age."""
