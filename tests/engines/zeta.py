"""ZetaSQL, Google's analyzer and reference evaluator of BigQuery's SQL."""

import datetime
import re
from decimal import Decimal
from unittest import mock

import pyarrow as pa
import wasmtime
from zetasql import types
from zetasql.api import CatalogBuilder, TableBuilder
from zetasql.core import wasm_client
from zetasql.core.local_service import ZetaSqlLocalService

EPOCH = datetime.date(1970, 1, 1)


def _numeric(value):
    return int(value.scaleb(9)).to_bytes(16, "little", signed=True)


# The bits that ZetaSQL packs a year, month, day, hour, minute and second into
FIELDS = [(26, 14), (22, 4), (17, 5), (12, 5), (6, 6), (0, 6)]


def _packed(moment):
    parts = zip(moment.timetuple(), FIELDS, strict=False)
    return {"bit_field_datetime_seconds": sum(part << shift for part, (shift, _) in parts)}


def _unpacked(value):
    bits = value.bit_field_datetime_seconds
    return datetime.datetime(*((bits >> shift) % 2**width for shift, width in FIELDS))


# Arrow type, ZetaSQL type, the field of a value, and the conversions to and from it
KINDS = [
    (pa.types.is_boolean, "BOOL", "bool_value", bool, bool),
    (pa.types.is_integer, "INT64", "int64_value", int, int),
    (pa.types.is_floating, "DOUBLE", "double_value", float, float),
    (pa.types.is_string, "STRING", "string_value", str, str),
    (
        pa.types.is_date,
        "DATE",
        "date_value",
        lambda d: (d - EPOCH).days,
        lambda n: EPOCH + datetime.timedelta(n),
    ),
    (pa.types.is_timestamp, "DATETIME", "datetime_value", _packed, _unpacked),
    (
        pa.types.is_decimal,
        "NUMERIC",
        "numeric_value",
        _numeric,
        lambda raw: Decimal(int.from_bytes(raw, "little", signed=True)).scaleb(-9),
    ),
]
READERS = {field: read for _, _, field, _, read in KINDS}


# As BigQuery's API names them
API_NAMES = {"BOOL": "BOOLEAN", "INT64": "INTEGER", "DOUBLE": "FLOAT"}


class Evaluator:
    def __init__(self):
        with mock.patch.object(wasm_client, "Config", _cached_config):
            self.service = ZetaSqlLocalService.get_instance()
        self.tables, self.language = {}, types.LanguageOptions.maximum_features()
        self.language.product_mode = types.ProductMode.PRODUCT_EXTERNAL

    def store(self, name, arrow):
        """Return the table's fields."""
        table, columns, fields = TableBuilder(name), [], []
        for column_name, column in zip(arrow.column_names, arrow.columns, strict=True):
            _, kind, field, write, _ = next(k for k in KINDS if k[0](column.type))
            table.add_column(column_name, types.TypeKind[f"TYPE_{kind}"])
            fields.append(_field(column_name, types.TypeKind[f"TYPE_{kind}"]))
            columns.append([{} if v is None else {field: write(v)} for v in column.to_pylist()])
        content = types.TableContent().to_proto()
        content.table_data.SetInParent()
        for cells in zip(*columns, strict=True):
            row = content.table_data.row.add()
            for cell in cells:
                row.cell.add(**cell)
        self.tables[name] = (table.build(), content)
        return fields

    def evaluate(self, sql):
        """Return the fields and the rows."""
        used = {name: self.tables[name] for name in set(re.findall(r"\w+", sql)) & set(self.tables)}
        catalog = CatalogBuilder("tests").with_builtin_functions(
            types.ZetaSQLBuiltinFunctionOptions(language_options=self.language)
        )
        for table, _ in used.values():
            catalog.add_table(table)
        options = types.AnalyzerOptions(language_options=self.language)
        request = types.EvaluateQueryRequest(
            sql=sql, options=options, simple_catalog=catalog.build()
        )
        request = request.to_proto()
        for name, (_, content) in used.items():
            request.table_content[name].CopyFrom(content)
        response = self.service.wasm_client.call_grpc_func(
            "ZetaSqlLocalService_EvaluateQuery",
            request,
            type(types.EvaluateQueryResponse().to_proto()),
        )
        rows = [tuple(map(_read, row.cell)) for row in response.content.table_data.row]
        return [_field(c.name, c.type.type_kind) for c in response.prepared.columns], rows


def _field(name, kind):
    kind = types.TypeKind(kind).name.removeprefix("TYPE_")
    return {"name": name, "type": API_NAMES.get(kind, kind)}


def _read(cell):
    return next((READERS[field.name](value) for field, value in cell.ListFields()), None)


def _cached_config():
    config = wasmtime.Config()
    config.cache = True  # compiling the evaluator takes most of a minute
    return config
