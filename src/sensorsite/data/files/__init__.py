"""Which files a setting names, what kind each is, and how large it may be."""
