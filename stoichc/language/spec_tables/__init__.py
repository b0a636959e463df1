"""What a spec takes from tables: its forcings, their calendar, and the cells of its sets and values."""
