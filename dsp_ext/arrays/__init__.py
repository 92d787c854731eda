"""Rings, blocks of rows and vector lanes, which the kernels of every subject share."""
