"""From files to a site: what each file is, how it is read, and how all are put together."""
