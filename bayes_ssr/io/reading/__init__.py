"""Turns a data file or a data frame into samples."""
