"""Results for people and for other programs: tables, plots, the HTML page, exports."""
