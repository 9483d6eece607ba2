"""The file itself: its cells, headings and numbers, and the results beside them. No database is involved."""
