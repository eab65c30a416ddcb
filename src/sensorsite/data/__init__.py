"""Files in, one `Field` out; regions; tables of sites and readings; the demo season."""
