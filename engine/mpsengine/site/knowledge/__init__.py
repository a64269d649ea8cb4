"""A class for each kind of thing that may be known of a site, beside its samples and its grid."""
