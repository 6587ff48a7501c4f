"""Distributed model predictive control for vehicle platoons."""
