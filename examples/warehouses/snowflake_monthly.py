"""Validate a score by month in Snowflake. Needs the `snowflake` extra, and a URL:

export SNOWFLAKE_URL='snowflake://?connection_name=risk&warehouse=SMALL'

docs/engines.md has the URLs for a key pair and for single sign-on.
"""

from ibis import _

import sqlscore as ss

loans = ss.table("env:SNOWFLAKE_URL", "loans")  # finds LOANS, and below SCORE and BAD
month = _.ISSUED.truncate("M").name("month")
print(ss.discrimination(loans, score="score", target="bad", by=month)[["month", "n", "auc", "ks"]])
