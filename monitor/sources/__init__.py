"""Where samples come from: LSL, recordings and the simulator."""
