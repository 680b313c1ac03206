"""Entry point of ``python -m temporal_algebra``."""

from temporal_algebra.cli.main import main

if __name__ == "__main__":
    main()
