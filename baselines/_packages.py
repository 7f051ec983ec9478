"""Ask about the packages behind a solver."""

from __future__ import annotations

from importlib import import_module, metadata


def missing(*modules: str) -> str | None:
    """Name the first module that cannot be imported, or return None."""
    for module in modules:
        try:
            import_module(module)
        except (ImportError, OSError) as error:
            return f"{module} is not installed ({error})"
    return None


def installed_versions(*distributions: str) -> dict[str, str]:
    """Return the version of each distribution that is installed."""
    return {
        name: found.version for name in distributions for found in metadata.distributions(name=name)
    }
