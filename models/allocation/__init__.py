"""Where units wait."""
