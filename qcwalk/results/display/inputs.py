"""The line in which a result states its inputs, with the defaults that it assumed."""

from collections.abc import Iterator
from typing import Any

from qcwalk.support.numbers import counted

HADAMARD_WORDS = "with --hadamard (0 is |+>, 1 is |->)"
_MOST_VALUES = 8
_LONGEST_GAPS = 40
_NOISES = (
    ("depolarising", "noise", "coupler"),
    ("one_qubit", "one-qubit noise", "qubit"),
    ("readout", "readout error", "qubit"),
)
# Steps, order and synthesis are left to the table, or to the line that describes the circuit.
_LABELS = {
    "time": "t =",
    "step": "step",
    "initial": "initial",
    "final": "final",
    "coordinate": "coordinate",
    "method": "method",
    "lowest": "lowest",
    "probes": "probes",
    "measure": "measure",
    "tolerance": "tolerance",
    "infidelity": "infidelity",
    "position_qubits": "position qubits",
    "backend": "backend",
    "simulator": "simulator",
    "noise_model": "noise model",
    "max_bond_dimension": "max bond dimension",
    "shots": "shots",
    "points": "points",
}


def _shown(value: Any) -> str:
    if isinstance(value, list):
        items = list(dict.fromkeys(map(_shown, value)))
        if len(items) > _MOST_VALUES:
            return f"{items[0]} to {items[-1]} ({len(items):,} values)"
        return items[0] if len(items) == 1 else f"[{', '.join(items)}]"
    if isinstance(value, str) and len(value) > _LONGEST_GAPS:
        return f"{value[:16]}…{value[-16:]}"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _chain(inputs: dict[str, Any]) -> str:
    chains = inputs["chain"] if isinstance(inputs["chain"], list) else [inputs["chain"]]
    if "walkers" in chains[0]:
        sizes, momenta = ([each[name] for each in chains] for name in ("walkers", "momentum"))
        return f"centipede, N = {_shown(sizes)}, q = {_shown(momenta)}"
    file = f" from {inputs['hamiltonian']!r}" if inputs.get("hamiltonian") else ""
    turned = f" {HADAMARD_WORDS}" if inputs.get("hadamard") else ""
    kind = "ramp" if "times" in chains[0] else "Floquet drive" if "cycle" in chains[0] else "chain"
    return f"{chains[0]['num_qubits']:,}-qubit {kind}{file}{turned}"


def _model(model: dict[str, Any]) -> Iterator[str]:
    yield model["name"]
    for name, value in model.items():
        if name == "hops":  # Repeated amplitudes count, and their order matters.
            more = f", … ({len(value):,} values)" * (len(value) > _MOST_VALUES)
            yield f"hops [{', '.join(map(_shown, value[:_MOST_VALUES]))}{more}]"
        elif name != "name" and value is not None:
            yield f"{'N =' if name == 'walkers' else name.replace('_', ' ')} {_shown(value)}"


def _parts(inputs: dict[str, Any]) -> Iterator[str]:
    for name in ("circuit", "store"):
        if name in inputs:
            yield f"{name} {inputs[name]!r}"
    if "chain" in inputs:
        yield _chain(inputs)
    elif "model" in inputs:
        yield from _model(inputs["model"])
    elif "walkers" in inputs:
        yield f"centipede, N = {inputs['walkers']}"
    if "momentum" in inputs:
        yield f"q = {_shown(inputs['momentum'])}"
    labels = dict(_LABELS)
    if "chain" in inputs and isinstance(state := inputs.get("initial"), dict):
        inputs = inputs | {"initial": "a product state" if "bloch" in state else "a Gaussian state"}
    if "model" in inputs and isinstance(packet := inputs.get("initial"), dict):
        inputs = inputs | {"initial": f"a packet of {counted(len(packet['sites']), 'term')}"}
    if "synthesis" not in inputs:
        labels |= {"steps": "steps", "splitting": "splitting"}
    elif isinstance(inputs.get("steps"), list):
        labels |= {"steps": "steps", "order": "order", "splitting": "splitting"}
    if "splitting" in labels and (formula := inputs.get("formula")):
        from qcwalk.trotter.published import checked_formula

        named = isinstance(formula, str)
        yield f"formula {formula}" if named else f"a formula of {checked_formula(formula)}"
    if ";" in (inputs.get("splitting") or ""):
        from qcwalk.trotter.splittings import splitting_label

        inputs = inputs | {"splitting": splitting_label(inputs["splitting"])}
    for name, label in labels.items():
        if inputs.get(name) not in (None, ""):
            yield f"{label} {_shown(inputs[name])}"
    if observables := inputs.get("observables"):
        yield counted(len(observables), "observable")
    if inputs.get("entropy"):
        yield "entropy"
    yield from noise_phrases(inputs.get("noise"))


def _errors(errors: Any, place: str) -> str:
    """One error, a pair of them, or the range of a table by `place`."""
    if isinstance(errors, dict):
        entries = (each if isinstance(each, list) else [each] for each in errors.values())
        values = [value for entry in entries for value in entry]
        span = dict.fromkeys(f"{value:.3g}" for value in (min(values), max(values)))
        return f"{' to '.join(span)} on {counted(len(errors), place)}"
    if isinstance(errors, list):
        return f"{_shown(errors[0])} for 0 and {_shown(errors[1])} for 1"
    return _shown(errors)


def noise_phrases(noise: dict[str, Any] | None) -> list[str]:
    """A phrase for each error of a stored `Noise` that is not at its default."""
    if not noise:
        return []
    from qcwalk.noise.plain import Noise, stored_noise

    defaults = {"one_qubit": stored_noise(Noise(noise.get("depolarising") or 0))["one_qubit"]}
    return [
        f"{label} {_errors(noise[name], place)}"
        for name, label, place in _NOISES
        if noise.get(name) not in (None, defaults.get(name, 0))
    ]


def inputs_lines(inputs: dict[str, Any]) -> list[str]:
    """One sentence for a result's `inputs`, or none if it has none."""
    parts = list(_parts(inputs))
    return [f"Inputs: {', '.join(parts)}."] if parts else []
