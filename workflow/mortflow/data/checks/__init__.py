"""From records to a cube that can be trusted."""
