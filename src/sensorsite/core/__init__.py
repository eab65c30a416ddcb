"""What every stage shares: fields, cells and quantities; errors, notes, periods and atomic files."""
