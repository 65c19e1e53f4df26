"""What real Snowflake would get wrong or refuse, and its emulator would not."""

import sqlglot
from sqlglot import exp

# Each is in Snowflake's SQL function reference, with the meaning that we rely on.
_FUNCTIONS = """
    ABS CASE CAST CHR COALESCE CONCAT COUNT DATE_ADD DATE_FROM_PARTS DATE_TRUNC EXP FLOOR GREATEST
    IF LAG LEAST LENGTH LN MAX MD5 MIN NULLIF RAND REGEXP_LIKE ROW_NUMBER SIGN SQRT SUBSTRING SUM
    TIMESTAMP_FROM_PARTS TO_DATE TO_DOUBLE TRIM UNIFORM UPPER
"""  # sqlglot calls RANDOM RAND, and both IFF and a branch of CASE IF
FUNCTIONS = set(_FUNCTIONS.split())
AS_WRITTEN = {"TIMESTAMP_TRUNC": "DATE_TRUNC", "TS_OR_DS_TO_DATE": "TO_DATE"}
# Functions whose result is a float if any argument is one, and those whose result always is.
FOLLOW_ARGUMENTS = (
    exp.Abs,
    exp.Coalesce,
    exp.Floor,
    exp.Greatest,
    exp.Least,
    exp.Max,
    exp.Min,
    exp.Sum,
)
ALWAYS_FLOAT = (exp.Sqrt, exp.Exp, exp.Ln, exp.Pow)


def check(sql, schemas):
    """`schemas` maps each table's name to its Ibis schema."""
    tree = sqlglot.parse_one(sql, read="snowflake")
    for token in sqlglot.tokenize(sql, "snowflake"):
        if token.token_type == sqlglot.TokenType.NUMBER:
            # Ibis writes the bounds of a random number as TO_DOUBLE(0.0) and TO_DOUBLE(1.0).
            bound = sql[: token.start].endswith("TO_DOUBLE(")
            assert bound or token.text.isdigit(), f"{token.text} would be a fixed-point number"
    for function in tree.find_all(exp.Func):
        if not isinstance(function, exp.Connector):
            name = function.name if isinstance(function, exp.Anonymous) else function.sql_name()
            name = AS_WRITTEN.get(name, name.upper())
            assert name in FUNCTIONS, f"check {name} against Snowflake's reference, then list it"
    floats = {
        table.upper(): {name.upper() for name, kind in schema.items() if kind.is_floating()}
        for table, schema in schemas.items()
    }
    for cte in tree.ctes:
        floats[cte.alias.upper()] = _float_outputs(cte.this, floats)
    _float_outputs(tree, floats)


def _float_outputs(query, floats):
    """Check a query's divisions, and return the names of its float columns."""
    query = query.unnest()
    if isinstance(query, exp.SetOperation):
        return _float_outputs(query.left, floats) | _float_outputs(query.right, floats)
    clauses = [part for part in query.iter_expressions() if not isinstance(part, exp.With)]
    sources = {}
    for source in (part.this for part in clauses if isinstance(part, exp.From | exp.Join)):
        inner = isinstance(source, exp.Subquery)
        found = (
            _float_outputs(source.this, floats) if inner else floats.get(source.name.upper(), set())
        )
        sources[source.alias_or_name.upper()] = found

    def visible(column):
        return (
            sources[column.table.upper()]
            if getattr(column, "table", "")
            else set().union(*sources.values())
        )

    def is_float(e):
        if isinstance(e, exp.Column):
            return e.name.upper() in visible(e)
        if isinstance(e, exp.Cast):
            return e.to.is_type("double", "float")
        if isinstance(e, exp.Case):
            return any(
                map(is_float, [*(i.args["true"] for i in e.args["ifs"]), e.args.get("default")])
            )
        if isinstance(e, exp.Alias | exp.Paren | exp.Neg | exp.Window | exp.Nullif):
            return is_float(e.this)
        if isinstance(e, (exp.Add, exp.Sub, exp.Mul, exp.Div, *FOLLOW_ARGUMENTS)):
            return any(map(is_float, e.iter_expressions()))
        return isinstance(e, ALWAYS_FLOAT)

    for division in (d for part in clauses for d in part.find_all(exp.Div)):
        if division.parent_select is query:
            assert is_float(division), f"{division.sql('snowflake')} would keep only 6 decimals"
    names = set()
    for e in query.selects:
        names |= visible(e) if e.is_star else {e.alias_or_name.upper()} if is_float(e) else set()
    return names
