"""From cells to a description of what they mean. Only this package guesses at a layout."""
