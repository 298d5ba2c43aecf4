"""The ward in a browser: what the page asks and is sent, and the page in static/."""
