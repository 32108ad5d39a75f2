"""What every layer shares: cubes, variables, age grids, windows, errors and registries."""
