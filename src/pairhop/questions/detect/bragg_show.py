"""How the Bragg maps are shown."""

from functools import partial

import numpy as np

from pairhop.console import with_error
from pairhop.dimensions import Units
from pairhop.questions.detect.result import Bragg
from pairhop.report.arrays import Labelled
from pairhop.report.blocks import Block, Columns, Paragraph
from pairhop.report.style import SKY, Axes, Panel, label

_TITLES = {
    "N": "S(k, ω) of the charge N",
    "Jx": "S(k, ω) of Jx",
    "Jy": "S(k, ω) of Jy",
    "Jz": "S(k, ω) of Jz",
    "a": "A(k, ω) of leg a",
}
_NO_SOUND = (
    "the two lowest modes do not lie on one line. The charge may have a gap, or the ladder be too short."
)
_DECADES = 3  # of the colour scale
_SHOWN = 0.995  # of a map's weight


def bragg_blocks(found: Bragg, units: Units) -> list[Block]:
    rows = [
        [
            _TITLES[name],
            "no weight" if low is None else with_error(round(low, 10), found.lowest_error[name]),
            f"{found.moved[name]:.1%}" + " (not resolved)" * (name in found.unresolved),
        ]
        for name, low in found.lowest.items()
    ]
    table = Columns(["response", f"lowest |ω| ({units.energy})", "most weight moved by halving χ"], rows)
    if not (sound := found.sound):
        return [table, Paragraph(f"No sound is resolved: {_NO_SOUND}")]
    theory = [
        "–" if value is None else f"{value:.3g}"
        for value in (sound.flow_velocity, sound.flow_luttinger_parameter)
    ]
    rows = [
        [f"velocity (rungs × {units.energy})", with_error(sound.velocity, sound.velocity_error), theory[0]],
        [
            "Luttinger parameter K₊",
            with_error(sound.luttinger_parameter, sound.luttinger_parameter_error),
            theory[1],
        ],
    ]
    return [
        table,
        Columns(["sound", "measured", "`flow`, to first order"], rows),
        Paragraph("A charge gap below the lowest frequency can pass for sound. `gap` distinguishes the two."),
    ]


def _draw(found: Bragg, name: str, units: Units, panel: Axes) -> None:
    from matplotlib.colors import LogNorm

    momenta = np.array(found.momenta) / np.pi
    grid = np.array(found.frequencies)
    values = np.array(found.maps[name])
    floor = (values.max() or 1.0) / 10**_DECADES
    scale = LogNorm(floor, floor * 10**_DECADES)
    mesh = panel.pcolormesh(
        momenta, grid, np.maximum(values.T, floor), norm=scale, cmap="magma", rasterized=True
    )
    panel.figure.colorbar(mesh, ax=panel, label=f"1/({units.energy})")
    below = np.cumsum(values.sum(axis=0) * np.gradient(grid))
    low, high = (
        np.interp(below[-1] * np.array([1 - _SHOWN, _SHOWN]), below, grid) if below[-1] else grid[[0, -1]]
    )
    if name == "N" and found.sound:
        near = np.linspace(max(momenta[0], -0.4), 0.4, 81)
        panel.plot(near, found.sound.velocity * np.pi * np.abs(near), "--", color=SKY, linewidth=1)
    panel.set(xlim=(momenta[0], momenta[-1]), ylim=(low if name == "a" else 0, high))
    label(
        panel,
        "k/π",
        f"{'ω − μ' if name == 'a' else 'ω'} ({units.energy})",
        title=_TITLES[name].replace("the charge ", "") + "\n(not resolved)" * (name in found.unresolved),
    )


def bragg_panels(found: Bragg, units: Units) -> list[Panel]:
    dashes = {"N": " The dashes are the sound."} if found.sound else {}
    return [
        Panel(f"bragg_{name}", f"{title}.{dashes.get(name, '')}", partial(_draw, found, name, units))
        for name, title in _TITLES.items()
    ]


def bragg_arrays(found: Bragg, units: Units) -> dict[str, Labelled]:
    return {
        "response": Labelled("response", list(found.maps)),
        "momentum": Labelled("momentum", found.momenta),
        "bragg_frequency": Labelled("bragg_frequency", found.frequencies, units.energy),
        "bragg": Labelled(
            "response momentum bragg_frequency", list(found.maps.values()), f"1/({units.energy})"
        ),
        "static_structure": Labelled("response momentum", list(found.static.values())),
    }
