"""The results as a Markdown table and as a plot."""
import html
import math

from .rows import Row


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def table(rows: list[Row]) -> str:
    lines = ["| Work | Measured | Figure | Target | |", "|---|---|---|---|---|"]
    for row in rows:
        figure = "" if math.isnan(row.figure) else _number(row.figure) + row.unit
        target = "" if row.target is None else f"{'≥' if row.at_least else '≤'} {_number(row.target)}"
        verdict = f"unsound: {row.problems[0]}" if row.problems else row.verdict.replace("missed", "**missed**")
        lines.append(f"| {row.work} | {row.measured} | {figure} | {target} | {verdict} |")
    return "\n".join(lines) + "\n"


def plot(rows: list[Row]) -> str:
    """A bar for each target, as long as the share of it that is used."""
    rows = [row for row in rows if row.verdict in ("met", "missed") and row.target]
    left, unit, step, longest = 330, 200, 22, 1.75
    height = step * (len(rows) + 2)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 780 {height}" font-family="sans-serif" font-size="12">',
        "<title>Each figure as a share of its target</title>",
        '<rect width="100%" height="100%" fill="#fff"/>',
        f'<text x="{left + unit}" y="16" text-anchor="middle">target</text>',
        f'<text x="{left}" y="16">shorter is better</text>',
    ]
    for index, row in enumerate(rows, start=1):
        length, top = unit * min(max(row.share_of_target, 0), longest), step * index + 4
        colour = "#0072b2" if row.verdict == "met" else "#d55e00"
        label = f"{_number(row.figure)}{row.unit}, {row.verdict}"
        parts += [
            f'<text x="{left - 8}" y="{top + 12}" text-anchor="end">{html.escape(row.work)}</text>',
            f'<rect x="{left}" y="{top}" width="{length:.0f}" height="16" fill="{colour}"/>',
            f'<text x="{left + max(length, unit) + 6:.0f}" y="{top + 12}">{label}</text>',
        ]
    return "\n".join([*parts, f'<path d="M{left + unit} 22V{height - 12}" stroke="#000"/>', "</svg>", ""])
