"""Minimal cut sets and path sets, of static and of dynamic trees."""
