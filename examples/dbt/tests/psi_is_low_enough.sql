SELECT * FROM {{ ref('monthly_psi') }} WHERE psi > {{ var('max_psi') }}
