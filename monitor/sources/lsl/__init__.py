"""Lab Streaming Layer: streams in and out, and their clocks."""
