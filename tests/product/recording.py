"""Describe the installed sqlscore: its names, arguments, flags, result columns and numbers.

released.json is this module's output under release 0.1.0. It needs no test package, so that a
plain install of a release can run it: `python recording.py > released.json`.
"""

import dataclasses
import inspect
import json
import math
import random
import warnings

import click
import ibis
import pandas as pd

import sqlscore as ss
from sqlscore.cli import main

REQUIRED = "(required)"


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def parameters(call):
    """A keyword-only parameter has no position that a caller could rely on."""
    found = {}
    for position, p in enumerate(inspect.signature(call).parameters.values()):
        needed = p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        found[p.name] = {"kind": p.kind.name, "default": REQUIRED if needed else repr(p.default)}
        if p.kind != p.KEYWORD_ONLY:
            found[p.name]["position"] = position
    return found


def flags(command):
    """Every spelling of every flag, and the arguments by position."""
    found = {}
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    for p in command.get_params(click.Context(command, **command.context_settings)):
        info = p.to_info_dict()
        default = (info["default"] or False) if info.get("is_flag") else info["default"]
        facts = {
            "kind": "switch" if info.get("is_flag") else "repeated" if p.multiple else "value",
            "values": p.nargs,
            "default": REQUIRED if p.required else repr(default),
        }
        if "choices" in info["type"]:
            facts["choices"] = list(info["type"]["choices"])
        names = [f"argument {arguments.index(p) + 1}"] if p in arguments else p.opts
        found |= dict.fromkeys([*names, *p.secondary_opts], facts)
    return found


def synthetic_loans(count=400):
    """Only `random()` is drawn on: Python promises that its sequence never changes."""
    draw, rows = random.Random(1).random, []
    for i in range(count):
        ltv, inquiries, home = 50 + int(500 * draw()) / 10, int(4 * draw()), int(3 * draw())
        risk = (ltv - 75) / 18 + inquiries / 3 + home / 2 - 1.6
        bad = int(draw() < 1 / (1 + math.exp(-risk)))
        points = round(600 - 30 * risk + 20 * draw())
        grade = (risk > -1.2) + (risk > -0.2)
        rows.append(
            {
                "ltv": ltv,
                "inquiries": inquiries,
                "home": ["own", "mortgage", "rent"][home],
                "points": points,
                "rival": round(700 - ltv + 30 * draw(), 2),
                "grade": "ABC"[grade],
                "forecast": [0.15, 0.3, 0.55][grade],
                "loss": bad * round(0.05 + 0.9 * draw(), 3),
                "region": "NS"[i % 2],
                "bad": bad,
            }
        )
    return pd.DataFrame(rows)


def answers():
    """Each call's answer on the synthetic loans, by name."""
    loans = synthetic_loans()
    t, baseline, few = ss.table(loans), ss.table(loans[:200]), ss.table(loans[:6])
    features = ["ltv", "inquiries", "home"]
    scored = {"score": "points", "target": "bad"}
    scale = {"ref_score": 600, "target_odds": 2, "target_pdo": 20}

    bins = ss.fit_bins(t, target="bad", features=features, max_bins=4, min_share=0.1)
    card = ss.fit_scorecard(t, bins, target="bad")
    found = {"fit_bins": bins, "fit_scorecard": card, "Scorecard.transform": card.transform(few)}
    found["Scorecard.transform reasons"] = card.transform(few, reasons=2)
    found["fit_bins quantile"] = ss.fit_bins(
        t, target="bad", features=features, method="quantile", max_bins=4
    )
    for output in ("woe", "label", "bin"):
        found[f"Bins.transform {output}"] = bins.transform(few, output)
    found["query.woe_table"] = ss.query.woe_table(t, target="bad", features=features, max_bins=4)
    for name in ("auc", "gini", "ks"):
        found[name] = getattr(ss, name)(t, **scored)

    for name in ("logit", "probit", "fractional_logit", "two_part"):
        target = "bad" if name in ("logit", "probit") else "loss"
        found[name] = getattr(ss, name)(t, target=target, features=["ltv", "home"])
    found["two_part two_step"] = ss.two_part(t, target="loss", features="ltv", method="two_step")
    for name in ("logit", "two_part"):
        found[f"{name}.marginal_effects"] = found[name].marginal_effects(t)
        for output in ("prediction", "loglik", "linear"):
            found[f"{name}.transform {output}"] = found[name].transform(few, output)
    for name in ("clarke", "vuong"):
        found[name] = getattr(ss, name)(t, found["logit"], found["probit"])

    sizes = {"discrimination": {}, "gains": {"bands": 4}}
    sizes |= {name: {"max_points": 5} for name in ("roc_curve", "cap_curve")}
    for by in (None, "region"):
        own = {}
        for prefix, module in (("", ss), ("query.", ss.query)):
            for name, size in sizes.items():
                own[prefix + name] = getattr(module, name)(t, **scored, **size, by=by)
            own[prefix + "psi"] = module.psi(
                t, baseline=baseline, columns=["ltv", "home"], bins=4, by=by
            )
        own["compare_auc"] = ss.compare_auc(t, scores=["points", "rival"], target="bad", by=by)
        own["calibration"] = ss.calibration(t, pd="forecast", target="bad", grade="grade", by=by)
        own["separation"] = ss.separation(t, **scored, bands=4, by=by)
        own["Separation.curves"] = own["separation"].curves(5)
        own["pdo"] = ss.pdo(t, **scored, **scale, by=by)
        own["Pdo.transform"] = own["pdo"].transform(few)
        own["Bins.evaluate"] = bins.evaluate(t, by)
        own["report"] = ss.report(t, **scored, by=by)
        found |= {name + " by" * bool(by): answer for name, answer in own.items()}
    return found


def frames(name, answer):
    if isinstance(answer, float):
        yield name, pd.DataFrame({"value": [answer]})
    elif isinstance(answer, pd.DataFrame):
        yield name, answer
    elif isinstance(answer, ibis.Table):
        # A lazy table has no order of its own. Its leading columns tell its rows apart.
        frame = answer.to_pandas()
        yield name, frame.sort_values(list(frame.columns))
    else:
        yield f"{name}.summary", answer.summary
        yield f"{name}.table", answer.table
        if isinstance(answer, ss.Pdo):
            yield f"{name}.observed", answer.observed.head(4)


def plain(value):
    if pd.isna(value):
        return None
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def record():
    """Everything that a user's script could rely on, as JSON would hold it."""
    with warnings.catch_warnings(), ss.trace() as queries:
        warnings.simplefilter("ignore", ss.SqlscoreWarning)
        results = answers()
        tables = {key: frame for item in results.items() for key, frame in frames(*item)}

    names, calls, bases = {}, {}, {}
    for module in (ss, ss.query):
        names[module.__name__] = sorted(module.__all__)
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isclass(thing) and issubclass(thing, Exception):
                bases[name] = [c.__name__ for c in thing.__mro__[1:]]
            elif callable(thing) and not inspect.isclass(thing):
                calls[f"{module.__name__}.{name}"] = parameters(thing)
    for result in [*results.values(), queries[0]]:
        if (kind := type(result)).__module__.startswith("sqlscore"):
            names[kind.__name__] = public(result)
            for name in public(kind):
                if inspect.isfunction(method := getattr(kind, name)):
                    calls[f"{kind.__name__}.{name}"] = parameters(method)

    context = click.Context(main)
    commands = {f"sqlscore {n}": main.get_command(context, n) for n in main.list_commands(context)}
    return {
        "names": names,
        "bases": bases,
        "options": {f.name: repr(f.default) for f in dataclasses.fields(ss.options)},
        "calls": calls,
        "commands": {name: flags(c) for name, c in ({"sqlscore": main} | commands).items()},
        "results": {
            name: {column: [plain(v) for v in frame[column].tolist()] for column in frame}
            for name, frame in tables.items()
        },
    }


def as_text(value, depth=0):
    """JSON with one line for each parameter, flag or column."""
    if not isinstance(value, dict) or not value or depth == 3:
        return json.dumps(value, allow_nan=False)
    pad = " " * depth
    lines = [f"{pad} {json.dumps(k)}: {as_text(v, depth + 1)}" for k, v in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{pad}}}"


if __name__ == "__main__":
    print(as_text(record()))
