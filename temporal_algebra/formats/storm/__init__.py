"""Storm's JSON format, and what Storm expects of any file."""
