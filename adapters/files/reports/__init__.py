"""Self-contained HTML reports, and CSV for spreadsheets."""
