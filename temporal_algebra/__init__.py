"""Dynamic fault trees as algebra. The names listed here are the whole public interface."""

from importlib import import_module

# Loaded on first use: sympy and scipy would otherwise delay even `--help` by a second.
_HOMES = {
    "Budget": "budget",
    "BudgetExceeded": "errors",
    "InputError": "errors",
    "ModelWarning": "errors",
    "TemporalAlgebraError": "errors",
    "Unsupported": "errors",
    "FaultTree": "model.tree",
    "TreeBuilder": "model.builder",
    "Custom": "model.lifetimes",
    "Erlang": "model.lifetimes",
    "Exponential": "model.lifetimes",
    "LogNormal": "model.lifetimes",
    "Probability": "model.lifetimes",
    "Uniform": "model.lifetimes",
    "Weibull": "model.lifetimes",
    "load": "formats.loading",
    **{
        name: f"api.{name}"
        for name in (
            "analyze chain check compare convert cutsets form formula fuzzy importance "
            "prove quantify sequences simulate sweep theorems"
        ).split()
    },
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
