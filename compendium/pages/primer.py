"""Draw the primer's figures: small graphs and matrices, annotated with their values."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from IPython.display import Image
from matplotlib.axes import Axes

from compendium.output import format_list
from compendium.pages.figures import panels, render_png
from erglib.plotting import NEW_EDGE_COLOR

Positions = Mapping[str, tuple[float, float]]
Labels = Mapping[tuple[str, str], str]


def draw_circuits(
    positions: Positions,
    edges: Sequence[tuple[str, str]],
    values: Mapping[str, np.ndarray | None],
    labels: Labels | None = None,
    arrows: bool = False,
) -> Image:
    """Draw one circuit for each title in `values`, with node values and edge `labels`."""
    grid = panels(1, len(values), 3.6, 1.8)
    for axes, (title, numbers) in zip(grid[0], values.items(), strict=True):
        for u, v in edges:
            line = {"arrowstyle": "<|-" if arrows else "-", "color": "0.4", "lw": 1.5}
            axes.annotate(
                "", positions[u], positions[v], arrowprops=line | {"shrinkA": 15, "shrinkB": 15}
            )
            if labels:
                x, y = np.mean([positions[u], positions[v]], axis=0)
                axes.text(x, y, labels[u, v], ha="center", va="center", backgroundcolor="white")
        _draw_nodes(axes, positions, numbers)
        axes.set_title(title)
    edge_list = format_list(f"{u} to {v}" for u, v in edges)
    captions = (_format_caption(title, positions, numbers) for title, numbers in values.items())
    return render_png(grid, f"A circuit that joins {edge_list}. {' '.join(captions)}")


def _format_caption(title: str, nodes: Iterable[str], numbers: np.ndarray | None) -> str:
    if numbers is None:
        return f"{title}."
    entries = (
        f"{name} {value + 0:.2f}" for name, value in zip(nodes, numbers.round(9), strict=True)
    )
    return f"{title[0].upper() + title[1:]}: {format_list(entries)}."


def _draw_nodes(axes: Axes, positions: Positions, numbers: np.ndarray | None) -> None:
    x, y = np.transpose(list(positions.values()))
    shades = np.zeros(len(x)) if numbers is None else numbers.round(9) - numbers.min().round(9)
    axes.scatter(x, y, 800, shades, cmap="Blues", vmin=0, vmax=2 * shades.max() or 1, ec="0.2")
    for i, name in enumerate(positions):
        axes.text(x[i], y[i], name, ha="center", va="center", weight="bold")
        if numbers is not None:
            side = 1 if y[i] >= y.mean() else -1
            text = f"{numbers[i].round(9) + 0:.2f}"
            axes.annotate(
                text,
                (x[i], y[i]),
                (0, 24 * side),
                textcoords="offset points",
                ha="center",
                va="center",
            )
    axes.margins(0.15, 0.45)
    axes.set_axis_off()


def draw_matrices(matrices_by_title: Mapping[str, np.ndarray], nodes: Sequence[str] = ()) -> Image:
    """Draw heat maps, red below 0 and blue above. With `nodes`, also write the entries."""
    grid = panels(1, len(matrices_by_title), 3.0, 2.3)
    for axes, (title, matrix) in zip(grid[0], matrices_by_title.items(), strict=True):
        limit = abs(matrix).max().round(9) * (1.8 if nodes else 1)
        image = axes.imshow(matrix.round(9), cmap="RdBu", vmin=-limit, vmax=limit)
        axes.set_title(title)
        if nodes:
            axes.set_xticks(range(len(nodes)), nodes)
            axes.set_yticks(range(len(nodes)), nodes)
            for (row, column), value in np.ndenumerate(matrix.round(9) + 0):
                axes.text(column, row, f"{round(value, 2):g}", ha="center", va="center")
        else:
            axes.set(xlabel="person", ylabel="person")
            axes.figure.colorbar(image, shrink=0.8)
    return render_png(
        grid, f"Matrices with a row and a column for each person: {'; '.join(matrices_by_title)}."
    )


def draw_networks(
    adjacency: np.ndarray,
    positions: np.ndarray,
    square_mask: np.ndarray,
    views: Mapping[str, tuple[np.ndarray, Sequence[tuple[int, int]]]],
) -> Image:
    """Draw a network for each title in `views`, with its isolation values and new edges.

    The nodes in `square_mask` are squares, and the others circles.
    """
    views = {
        title: (isolation.round(9), new_edges) for title, (isolation, new_edges) in views.items()
    }
    grid, all_values = panels(1, len(views), 4.4, 2.8), [values for values, _ in views.values()]
    scale = {"vmin": np.min(all_values), "vmax": np.max(all_values), "cmap": "viridis", "ec": "0.2"}
    for axes, (title, (isolation, new_edges)) in zip(grid[0], views.items(), strict=True):
        for edge in np.argwhere(np.triu(adjacency)):
            axes.plot(*positions[edge].T, color="0.8", lw=0.8, zorder=0)
        for pair in new_edges:
            axes.plot(*positions[list(pair)].T, color=NEW_EDGE_COLOR, lw=1.8, zorder=0)
        for members, marker in (square_mask, "s"), (~square_mask, "o"):
            scatter = axes.scatter(
                *positions[members].T, 60, isolation[members], marker=marker, **scale
            )
        axes.set_title(title)
        axes.set_axis_off()
    axes.figure.colorbar(scatter, ax=grid[0], label="isolation", shrink=0.8)
    return render_png(
        grid, f"The karate club, with each person coloured by isolation: {format_list(views)}."
    )
