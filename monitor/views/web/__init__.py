"""What the pages of `station` and `review` share: the server, its guards and static/."""
