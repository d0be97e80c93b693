"""Results about runways as sentences, tables, plots, a page and exports."""
