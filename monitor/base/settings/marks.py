"""The `[marks]` table of the settings file."""

from monitor.base.settings.section import Section


class MarkWords(Section):
    """A lab's own words in its notes. They outrank the built-in ones."""

    onset: tuple[str, ...] = ()
    end: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
