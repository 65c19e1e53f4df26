SELECT * FROM {{ ref('monthly_tally') }} WHERE n_invalid > 0
