"""The error process around an outlook, the paths that are drawn from it, and the compiled loops over them."""
