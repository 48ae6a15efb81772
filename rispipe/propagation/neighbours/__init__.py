"""The links of the neighbouring cells, and what those cells send in a drop."""
