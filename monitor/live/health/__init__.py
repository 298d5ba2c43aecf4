"""The faults that a bed finds in itself: a lost stream, an overload and a sleep."""
