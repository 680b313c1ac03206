"""Solves chains with sums and products of positive numbers only, so no digits cancel."""
