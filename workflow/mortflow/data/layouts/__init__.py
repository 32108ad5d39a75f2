"""From cells and their description to records. Nothing here guesses."""
