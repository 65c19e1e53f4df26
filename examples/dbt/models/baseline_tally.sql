SELECT * FROM {{ ref('monthly_tally') }}
WHERE month = (SELECT MIN(month) FROM {{ ref('monthly_tally') }})
