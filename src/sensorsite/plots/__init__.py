"""What a person reads: figures, tables and the report. Arrays and rows go in; nothing here knows a result path."""
