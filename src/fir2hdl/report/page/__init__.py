"""report.html: its tables, plots and diagram."""
