"""How much each basic event matters to the top event."""
