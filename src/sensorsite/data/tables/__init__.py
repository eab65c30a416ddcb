"""People's tables: their text, headings, numbers and dates, and the readings and sites that they hold."""
