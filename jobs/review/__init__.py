"""The review page: what it shows, and what it stores."""
