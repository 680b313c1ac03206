"""A document as HTML, LaTeX, Markdown and CSV."""
