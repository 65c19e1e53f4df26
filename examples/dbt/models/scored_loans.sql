-- Scorecard e967eb2782b6df86b7e8af9e930aa90415a1d7a12667bccc3e5ec4dd5f22a1d3
-- Target: bad.
-- Scale: 600 points at 50 goods to one bad; the odds double every 20 points.
-- A value with no bin gets 171 points.
WITH inputs AS (  -- the inputs, in the form that the next steps read
  SELECT issued, age, ltv, home, bad,
    NULLIF(TRIM(home, (' ' || CHR(9) || CHR(13) || CHR(10) || CHR(160))), '') AS home_as_text
  FROM {{ ref('loans') }}
), points AS (  -- each feature's points, bin by bin; ELSE is for a value in none of the bins above
  SELECT *,
    CASE
      WHEN ltv <= 0.4 THEN 229
      WHEN ltv <= 0.66 THEN 188
      WHEN ltv <= 0.8 THEN 165
      WHEN ltv <= CAST('inf' AS DOUBLE) THEN 145
      ELSE 171e0
    END AS ltv_points,
    CASE
      WHEN age <= 26 THEN 145
      WHEN age <= 45 THEN 161
      WHEN age <= 63 THEN 186
      WHEN age <= CAST('inf' AS DOUBLE) THEN 215
      ELSE 171e0
    END AS age_points,
    CASE
      WHEN UPPER(home_as_text) IN ('OWN') THEN 184
      WHEN UPPER(home_as_text) IN ('RENT') THEN 161
      WHEN home_as_text IS NULL OR UPPER(home_as_text) IN ('.', 'NULL', '#N/A', '#NULL!', '\N')
        OR home_as_text IN ('NA', 'N/A', 'NaN', 'nan', '<NA>', 'None') THEN 171
      ELSE 171e0
    END AS home_points
  FROM inputs
), scores AS (  -- the sum of the points
  SELECT *, ltv_points + age_points + home_points AS score FROM points
), logits AS (  -- the log of the odds of bad, from the score and the scale
  SELECT *, (487.1228762045055e0 - score) / 28.85390081777927e0 AS log_odds FROM scores
), odds AS (  -- the odds of the rarer outcome, which cannot overflow
  SELECT *, EXP(0 - CASE WHEN ABS(log_odds) > 700 THEN 700 ELSE ABS(log_odds) END) AS log_odds_odds FROM logits
), tail AS (  -- the probability of the rarer outcome
  SELECT *, log_odds_odds / (log_odds_odds + 1) AS log_odds_tail FROM odds
), probabilities AS (  -- the probability of bad
  SELECT *, CASE WHEN log_odds >= 0 THEN 1 - log_odds_tail ELSE log_odds_tail END AS pd FROM tail
)
SELECT issued, age, ltv, home, bad, score, pd FROM probabilities
