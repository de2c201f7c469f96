"""Adapters for the devices that toddlerp talks to through their makers' libraries."""
