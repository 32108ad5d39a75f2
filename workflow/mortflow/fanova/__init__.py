"""Functional analysis of variance."""
