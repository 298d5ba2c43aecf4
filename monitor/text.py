"""Making users' text safe to show in a terminal."""


def printable(text: str) -> str:
    """Spell out control characters, so that text cannot move the cursor or forge a log line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
