"""An analysed curve as one line of text, and its flags in words."""

from collections.abc import Iterable, Mapping
from typing import Any

from rich.text import Text

Entry = Mapping[str, Any]


def conditions(curve: Entry) -> str:
    kelvin, light = curve["temperature_K"], curve["irradiance_mW_cm2"]
    level = (
        "dark" if curve["dark"] and not light else "" if light is None else f"{light:#.4g} mW/cm²"
    )
    return f"{'' if kelvin is None else f'{kelvin:6.2f} K'} {level:>12}"


def figures(curve: Entry) -> Text:
    metrics = curve["metrics"]
    fit = curve["fits"].get(curve["best_model"], {"parameters": {}})["parameters"]
    # A value that the data do not determine is left to the JSON, where its error stands beside it.
    fitted = {name: q["value"] for name, q in fit.items() if q["determined"]}
    choices = [
        [("Voc {:.4f} V", metrics["voc_V"])],
        [("Jsc {:#.4g} mA/cm²", metrics["jsc_mA_cm2"]), ("Isc {:#.4g} A", metrics["isc_A"])],
        [("FF {:.1%}", metrics["ff"])],
        [("eff {:.2%}", metrics["efficiency"])],
        [("n {:.3f}", fitted.get("n")), ("n1 {:.3f}", fitted.get("n1"))],
        [("n2 {:.3f}", fitted.get("n2"))],
        [("Rs {:#.3g} Ω·cm²", fitted.get("rs_ohm_cm2")), ("Rs {:#.3g} Ω", fitted.get("rs_ohm"))],
    ]
    shown = (next((form.format(v) for form, v in c if v is not None), "") for c in choices)
    line = Text("  ".join(filter(None, shown)))
    if codes := dict.fromkeys(raised["code"] for raised in curve["flags"]):
        line.append(f"  [{', '.join(codes)}]", style="yellow")
    return line


def explained_flags(curves: Iterable[Entry]) -> list[Text]:
    """Each kind of flag once, in the words of the first curve that has it."""
    by_code: dict[str, dict[int, tuple[Entry, str]]] = {}
    for number, curve in enumerate(curves):
        for raised in curve["flags"]:
            by_code.setdefault(raised["code"], {}).setdefault(number, (curve, raised["message"]))
    lines = []
    for code, found in by_code.items():
        curve, message = next(iter(found.values()))
        where = f" ({curve['name']} and {len(found) - 1} more)" if len(found) > 1 else ""
        lines.append(Text.assemble((code, "yellow"), f"{where}: {message}"))
    return lines
