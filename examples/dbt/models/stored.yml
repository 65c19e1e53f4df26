version: 2
models:
  - name: monthly_tally
    description: The rows of `tally`, stored month by month.
  - name: baseline_tally
    description: The first month of `monthly_tally`, which PSI compares the others with.
