"""Fault trees as plain typed data, and what one failure does to them."""
