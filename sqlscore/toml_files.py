"""Read a TOML file that a person has edited: a policy, or bins."""

import json
import os
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sqlscore.errors import InputError


def read_toml(
    path: str | os.PathLike[str],
    what: str,
    most_mib: int,
    parse_float: Callable[[str], Any] = float,
) -> dict[str, Any]:
    """It may be in UTF-8 or UTF-16. Only a comment may have letters of another encoding."""
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read((most_mib << 20) + 1)
        if len(data) > most_mib << 20:
            reason = f"it is over the limit of {most_mib} MiB"
        else:
            encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
            found = tomllib.loads(data.decode(encoding, "surrogateescape"), parse_float=parse_float)
            json.dumps(found, ensure_ascii=False, default=str).encode()  # fails on a stray byte
            return found
    except OSError as error:
        reason = str(error.strerror)
    except UnicodeError:
        reason = "it is not in UTF-8. Save it as that"
    except ArithmeticError:
        reason = "a number is out of range"
    except (ValueError, RecursionError) as error:
        reason = f"it is not valid TOML: {error}"
    raise InputError(f"Cannot read {what} in {os.fspath(path)!r}: {reason}.")
