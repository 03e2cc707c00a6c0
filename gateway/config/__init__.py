"""YAML in; checked, frozen settings out."""
