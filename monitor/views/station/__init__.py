"""The ward in a browser: a server, its guards, and the page in static/."""
