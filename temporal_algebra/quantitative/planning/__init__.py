"""Turns a tree into a plan of independent parts, before any number is computed."""
