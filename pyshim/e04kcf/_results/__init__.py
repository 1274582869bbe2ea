"""What a run returns or raises, with its text, HTML and plots."""
