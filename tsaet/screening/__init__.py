"""Tests for faults of an instrument, which need no model."""
