"""What a fit shows its user: messages, tables and pictures."""
