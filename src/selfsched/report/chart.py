"""What all charts share. A chart is a plain Plotly description, so a page is written without building objects."""

import html
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from selfsched.core.arrays import Floats

Spec = dict[str, Any]

BLUE, ORANGE, GREEN, PURPLE, RED, SKY = "#1f63a8", "#d9730d", "#12866b", "#8257b5", "#c2372e", "#4aa8d8"
INK, GREY, GRID = "#1d2733", "#8793a1", "#e6eaef"
STRATEGY_COLOURS = {"tms": BLUE, "tmsr": GREEN, "ts": SKY, "msv": PURPLE, "mev": RED, "da": ORANGE}
PRICE_AXIS = "Price (currency/MWh)"
PROFIT_AXIS = "Profit (currency)"
MOST_TICKS = 12


class Chart(NamedTuple):
    title: str
    caption: str
    data: list[Spec]
    layout: Spec
    wide: bool = True


class Clock(NamedTuple):
    """A label for each period. They differ even when a clock change repeats an hour."""

    labels: list[str]
    title: str

    @classmethod
    def of(cls, periods: int, starts: pd.DatetimeIndex | None) -> "Clock":
        if starts is None:
            return cls([str(period) for period in range(periods)], "Period")
        days = len(set(starts.date))
        labels = pd.Index(starts.strftime("%H:%M" if days == 1 else "%d %b %H:%M"))
        labels = labels.where(~labels.duplicated(keep=False), labels + starts.strftime(" %Z"))
        return cls(labels.tolist(), f"Period start, local time ({starts.tz})")

    def axis(self, most_ticks: int = MOST_TICKS) -> Spec:
        count = len(self.labels)
        step = next((n for n in (1, 2, 3, 4, 6, 8, 12, 24, 48) if count <= n * (most_ticks + 1)), None)
        return axis(
            self.title,
            type="category",
            dtick=step or -(-count // most_ticks),
            range=[-0.5, count - 0.5],
            showgrid=False,
            ticks="outside",
            tickcolor=GRID,
        )


def literal(text: str) -> str:
    """A user's text as a Plotly label: no tag, template or formula in it is acted on."""
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%", "&#37;")


def numbers(values: ArrayLike) -> list[Any]:
    return (np.round(np.asarray(values, dtype=float), 4) + 0.0).tolist()


def axis(title: str, **more: Any) -> Spec:
    return {
        "title": {"text": title, "standoff": 8},
        "gridcolor": GRID,
        "zerolinecolor": GREY,
        "automargin": True,
        **more,
    }


def amount_axis(title: str, **more: Any) -> Spec:
    return axis(title, tickformat=",~f", hoverformat=",.2f", **more)


def layout(xaxis: Spec, yaxis: Spec, height: int = 330, **more: Any) -> Spec:
    return {
        "height": height,
        "margin": {"l": 64, "r": 16, "t": 48, "b": 48},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hovermode": "x unified",
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "xaxis": xaxis,
        "yaxis": yaxis,
        **more,
    }


def line(name: str, x: Sequence[Any], y: ArrayLike, colour: str, **style: Any) -> Spec:
    """Steps by default, since a period has one value throughout."""
    return {
        "type": "scatter",
        "mode": "lines" if len(x) > 1 else "markers",
        "name": name,
        "x": list(x),
        "y": numbers(y),
        "line": {"color": colour, "width": 2, "shape": "hvh", **style},
        "marker": {"color": colour},
        "hoverlabel": {"namelength": -1},
    }


def bars(name: str, x: Sequence[Any], y: ArrayLike, colour: str) -> Spec:
    return {
        "type": "bar",
        "name": name,
        "x": list(x),
        "y": numbers(y),
        "marker": {"color": colour},
        "hoverlabel": {"namelength": -1},
    }


def tint(colour: str, opacity: float) -> str:
    return "rgba({},{},{},{})".format(*bytes.fromhex(colour[1:]), opacity)


def fan(name: str, x: Sequence[str], paths: Floats, probability: Floats, colour: str) -> list[Spec]:
    """The mean of the paths (a row each) within two bands. Its size does not grow with their number."""
    traces = []
    for low, high, opacity in ((5, 95, 0.14), (25, 75, 0.26)) if np.ptp(paths, axis=0).any() else ():
        edges = np.quantile(paths, [low / 100, high / 100], 0, weights=probability, method="inverted_cdf")
        band = f"{low}% to {high}%"
        traces += [
            line(band, x, edges[0], colour, width=0, shape="linear")
            | {"showlegend": False, "hoverinfo": "skip", "legendgroup": band},
            line(band, x, edges[1], colour, width=0, shape="linear")
            | {
                "fill": "tonexty",
                "fillcolor": tint(colour, opacity),
                "legendgroup": band,
                "customdata": numbers(edges[0]),
                "hovertemplate": "%{customdata:,.2f} to %{y:,.2f}",
            },
        ]
    return [*traces, line(name, x, probability @ paths, colour, shape="linear")]


def power_under_prices(
    title: str, caption: str, clock: Clock, power: list[Spec], prices: list[Spec]
) -> Chart:
    """Two panels on one time axis."""
    return Chart(
        title,
        caption,
        power + [trace | {"yaxis": "y2"} for trace in prices],
        layout(
            clock.axis(),
            amount_axis("Power (MW)", domain=[0, 0.52], rangemode="tozero"),
            height=460,
            yaxis2=amount_axis(PRICE_AXIS, domain=[0.58, 1]),
            hoversubplots="axis",
            bargap=0.08,
        ),
    )
