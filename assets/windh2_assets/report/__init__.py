"""The HTML report: its charts, its findings in plain words, and the notes about a site."""
