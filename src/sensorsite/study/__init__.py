"""A study: its variables, its stages and what they make. The API and the workflow both call this."""
