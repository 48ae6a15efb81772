"""A file for each row of `FIGURE_KINDS`, with these functions.

- `numbers(figure, results, scenario)` gives the table that the figure shows.
- `draw(ax, figure, table)` draws it, and gives the legend's entries.
- `notes(figure, table)` and `last_notes(figure, table)`, if it has them, add to the caption.
- `text_lines(table)`, if it has that, makes the plot tall enough for its labels.
"""
