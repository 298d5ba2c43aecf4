"""The station: a subscriber with records, notifications and logins. views/station shows it."""
