"""The paper's three models, and the others that reduce curves to a few time series."""
