"""Measures the gateway beside its baselines. docs/performance.md has the method."""
