"""Turns a data file or a data frame into samples.

Every column and row is used, or plainly cannot matter, or stops the read. `steps` runs, in
order: `sheets` (rows of cells), `locating` (the header), `table` (columns), `summary_rows`,
`assigning` (what each column holds), `splitting` (by role), `observations` (a sample),
`unread` (is the rest harmless?) and `specimens` (lots, conditions, sizes and entry). A table of
n, mean and SD takes `summary_tables` and `summaries` instead; `earlier` adds earlier data.
"""
