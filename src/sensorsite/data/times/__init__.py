"""A field's times: their order, their common step, and the periods that they cover."""
