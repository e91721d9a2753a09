"""The presets, as YAML files beside this one."""
