"""The parts that dynamic gates tie together: their states, and the flow of probability."""
