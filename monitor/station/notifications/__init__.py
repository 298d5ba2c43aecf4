"""Reaching people who are at no screen: what to tell them, when, and through which service."""
