SELECT * FROM {{ ref('monthly_auc') }} WHERE auc < {{ var('min_auc') }}
