"""Small SVG charts, drawn without any library."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

WIDTH, HEIGHT = 640, 360
LEFT, RIGHT, TOP, BOTTOM = 60, 610, 40, 305
LABEL_WIDTH, LABEL_HEIGHT = 30, 12
COLORS = ("#1f6fb2", "#c8571b", "#2c8a4b", "#8a4fb0")

Point = tuple[float, float, str]


@dataclass(frozen=True)
class Axis:
    title: str
    ticks: Sequence[float]
    is_logarithmic: bool = False

    def share(self, value: float) -> float:
        if self.is_logarithmic:
            return math.log(value / self.ticks[0], self.ticks[-1] / self.ticks[0])
        return (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])


def text(x: float, y: float, content: str, anchor: str = "middle", extra: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" {extra}>{html.escape(content, quote=False)}</text>'


def free_spot(x: float, y: float, taken: list[tuple[float, float]]) -> tuple[float, float]:
    """The lowest place at or above this one where a label covers no other."""
    while any(abs(x - other_x) < LABEL_WIDTH and abs(y - other_y) < LABEL_HEIGHT for other_x, other_y in taken):
        y -= 1
    return x, y


def draw(path: Path, title: str, x_axis: Axis, y_axis: Axis,
         series: dict[str, list[Point]], joined: bool, legend_left: bool = False) -> None:
    """Each point is x, y and a label, which may be empty."""
    def x_at(value: float) -> float:
        return LEFT + (RIGHT - LEFT) * x_axis.share(value)

    def y_at(value: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * y_axis.share(value)

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" '
        'font-family="sans-serif" font-size="12" fill="#222">',
        f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>',
        text(LEFT, 22, title, "start", 'font-size="14" font-weight="bold"'),
        text((LEFT + RIGHT) / 2, HEIGHT - 14, x_axis.title),
        text(-(TOP + BOTTOM) / 2, 18, y_axis.title, extra='transform="rotate(-90)"'),
    ]
    parts += [text(x_at(tick), BOTTOM + 18, f"{tick:g}") for tick in x_axis.ticks]
    for tick in y_axis.ticks:
        parts.append(f'<path d="M{LEFT} {y_at(tick):.0f}H{RIGHT}" stroke="#ddd"/>')
        parts.append(text(LEFT - 8, y_at(tick) + 4, f"{tick:g}", "end"))
    legend_x, legend_anchor = (LEFT + 8, "start") if legend_left else (RIGHT, "end")
    for row, ((name, points), color) in enumerate(zip(series.items(), COLORS)):
        parts.append(text(legend_x, TOP + 16 * (row + 1), name, legend_anchor, f'fill="{color}"'))
        if joined:
            line = " ".join(f"{x_at(x):.0f},{y_at(y):.0f}" for x, y, _ in points)
            parts.append(f'<polyline points="{line}" fill="none" stroke="{color}" stroke-width="2"/>')
        for x, y, _ in points:
            parts.append(f'<circle cx="{x_at(x):.0f}" cy="{y_at(y):.0f}" r="3.5" fill="{color}"/>')
    taken: list[tuple[float, float]] = []
    for x, y, label in sorted((point for points in series.values() for point in points), key=lambda point: point[1]):
        if label:
            taken.append(free_spot(x_at(x) + 7, y_at(y) + 4, taken))
            parts.append(text(*taken[-1], label, "start"))
    path.write_text("\n".join(parts + ["</svg>\n"]))
