"""The paper's slot model, compiled around a policy's own rules."""
