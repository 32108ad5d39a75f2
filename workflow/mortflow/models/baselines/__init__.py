"""The models that forecast curves directly, to compare the recommended one with."""
