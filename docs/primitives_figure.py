"""Draw the figure of primitives.md from that page's own code: python docs/primitives_figure.py"""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

source, page = Path(__file__).with_name("primitives.md"), SimpleNamespace()
exec("".join(re.findall(r"```python\n(.*?)```", source.read_text("utf-8"), re.S)), vars(page))

figure = Figure(figsize=(9, 3.4), layout="constrained")
search, folding = figure.subplots(1, 2)
search.semilogy(range(1, len(page.energies) + 1), np.subtract(page.energies, page.exact), ".-")
search.set(xlabel="Iteration", ylabel="Energy above the ground state", title="Variational search")
search.xaxis.set_major_locator(MaxNLocator(integer=True))
scales = np.linspace(0, 5)
fitted = -np.exp(np.polyval(page.curve, scales))
folding.axhline(page.best.fun, color="black", linestyle=":", label="Without noise")
folding.plot(scales, fitted, color="C0", linewidth=1)
folding.plot(page.scales, page.noisy, "o", color="C0", label="Folded circuits")
folding.plot(0, fitted[0], "D", color="C1", label="Extrapolated")
folding.set(xlabel="Noise scale", ylabel="Energy", title="Zero-noise extrapolation")
folding.legend()
figure.savefig(source.with_suffix(".png"), dpi=130)
