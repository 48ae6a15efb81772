"""Where things stand and how waves travel between them: the statistics of one drop."""
