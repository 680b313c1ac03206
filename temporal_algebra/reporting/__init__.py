"""Pictures, tables and documents."""
