"""Scenario files: timed requests, failures and expectations."""
