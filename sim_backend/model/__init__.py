"""The paper's slot model, compiled around a policy's own rules."""

from sim_backend.model.run import Model

__all__ = ["Model"]
