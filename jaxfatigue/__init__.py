"""Probabilistic, differentiable fatigue analysis in JAX. `__init__.pyi` lists the public names."""

import os

import jax
import lazy_loader

if jax.__version_info__ < (0, 10):
    raise ImportError(
        f"jaxfatigue needs JAX 0.10 or later, not {jax.__version__}. PyPI has none for Intel Macs: "
        "see docs/install.md."
    )

if "JAX_ENABLE_X64" not in os.environ:
    jax.config.update("jax_enable_x64", True)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
