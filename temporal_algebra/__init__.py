"""Dynamic fault trees as algebra. The names in `__init__.pyi` are the whole public interface."""

import lazy_loader

# Loaded on first use: sympy and scipy would otherwise delay even `--help` by a second.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
