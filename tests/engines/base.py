"""What the tests ask of an engine."""

import datetime
import itertools
from collections import defaultdict

import ibis
import pandas as pd
import pyarrow as pa

_numbers = itertools.count()


def to_arrow(data):
    """A frame's NaN becomes NULL. In a dict of lists or Arrow arrays, NaN stays NaN."""
    if isinstance(data, pd.DataFrame):
        data = pa.Table.from_pandas(data, preserve_index=False)
    table = pa.table(data)
    types = [pa.string() if pa.types.is_large_string(t) else t for t in table.schema.types]
    return table.cast(pa.schema(zip(table.column_names, types, strict=True)))


class Engine:
    name: str

    def table(self, data, name=None):
        """Store `data`, replacing any table of that name, and return it as an Ibis table."""
        arrow = to_arrow(data)
        t = self.load(name or f"data_{next(_numbers)}", arrow)
        # The warehouses store singles as doubles, and the SQL for singles must run there too.
        singles = {f.name: "float32" for f in arrow.schema if pa.types.is_float32(f.type)}
        return (
            t.op().copy(schema=ibis.schema({**t.schema(), **singles})).to_expr() if singles else t
        )

    def load(self, name, arrow):
        raise NotImplementedError

    def run(self, sql):
        """Run SQL text without sqlscore, and return a frame."""
        raise NotImplementedError


class History:
    """When each table was written, for a stand-in's time travel."""

    def __init__(self):
        self.writes = defaultdict(list)

    def now(self):
        return datetime.datetime.now(datetime.UTC)

    def write(self, name):
        """Note a write, and return a name for the state that it leaves."""
        self.writes[name].append(self.now())
        return f"{name}__{len(self.writes[name])}"

    def state(self, name, moment):
        moment = datetime.datetime.fromisoformat(moment)
        return f"{name}__{sum(time <= moment for time in self.writes[name])}"
