"""Readers of recordings and of their seizure marks. `opening` chooses among them."""
