{{ config(materialized='incremental', unique_key='month', incremental_strategy='delete+insert') }}

SELECT * FROM {{ ref('tally') }}
{% if is_incremental() %}
WHERE month > (SELECT {{ dbt.dateadd('month', -var('open_months'), 'MAX(month)') }} FROM {{ this }})
{% endif %}
