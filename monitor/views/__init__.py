"""What people look at, in a terminal or a browser. Nothing here decides an alarm."""
