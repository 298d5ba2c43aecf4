"""The running bedside monitor. `bedside.py` joins its parts, and `pipeline.py` feeds the engine."""
