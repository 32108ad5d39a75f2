"""The figures. Each is a function from `Results` to a Matplotlib figure."""
