"""Each region's gap to the nation, and what the regions borrow from each other."""
