"""Whole experiments: studies, scenarios and benchmarks."""
