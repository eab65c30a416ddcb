"""One function for each figure. Arrays and rows go in; nothing here knows a result path."""
