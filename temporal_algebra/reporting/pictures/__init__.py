"""Trees, chains, timing diagrams and bars as shapes, and those as SVG and TikZ."""
