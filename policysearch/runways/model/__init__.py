"""Scenarios, policies and the policy file."""
