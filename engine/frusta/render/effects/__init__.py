"""Effects: what turns one finished picture into another."""
