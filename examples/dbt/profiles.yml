score_monitoring:
  target: local
  outputs:
    local:
      type: duckdb
      path: book.duckdb
