"""Picture files, y4m, plots, the terminal preview and atomic writes."""
