"""The page of `seizmon review`."""
