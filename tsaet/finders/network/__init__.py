"""Stations against their neighbours."""
