"""The user's layers as chains in the local frame, checked against the chain that they split."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from qcwalk.models.chain import Chain, chain_of, users_couplings
from qcwalk.models.chain_axes import Couplings
from qcwalk.models.pauli_terms import PauliTerm, term_name
from qcwalk.support.checks import is_symbolic
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_memory
from qcwalk.trotter.splittings import NAMES, Terms, checked_splitting, layers_in

_ROUNDING = 1e-13  # Of the largest coefficient.
_MOST_NAMED = 4
_BYTES_PER_QUBIT = 500
_CONSTANT: PauliTerm = ("", ())


def _terms_of(couplings: Couplings) -> Terms:
    terms: Terms = {
        ("XYZ"[a] + "XYZ"[b], (j, j + 1)): float(couplings.bonds[j, a, b])
        for j, a, b in np.argwhere(couplings.bonds).tolist()
    }
    return terms | {
        ("XYZ"[a], (j,)): float(couplings.fields[j, a])
        for j, a in np.argwhere(couplings.fields).tolist()
    }


def _largest(*sums: Terms) -> float:
    sizes = (abs(value) for terms in sums for term, value in terms.items() if term != _CONSTANT)
    return max(sizes, default=0.0)


def _refuse(faults: list[str], advice: str = "") -> None:
    if faults:
        more = len(faults) - _MOST_NAMED
        named = "; ".join(faults[:_MOST_NAMED]) + f"; and {more:,} more" * (more > 0)
        raise InputError(f"The layers of the splitting do not sum to the chain: {named}.{advice}")


def _in_order(terms: Iterable[PauliTerm]) -> list[PauliTerm]:
    return sorted(terms, key=lambda term: term[::-1])


def _require_sum(layers: list[Terms], chain: Chain) -> None:
    """The constant commutes with every layer, so the layers may leave it out."""
    wanted, total = _terms_of(users_couplings(chain)), Counter[PauliTerm]()
    for layer in layers:
        total.update(layer)
    allowed = _ROUNDING * _largest(wanted, *layers)
    if total[_CONSTANT]:
        wanted[_CONSTANT] = chain.constant
    faults = []
    for term in _in_order(wanted.keys() | total.keys()):
        has, needs = total[term], wanted.get(term, 0.0)
        if abs(has - needs) <= max(allowed, _ROUNDING * abs(needs)):
            continue
        name = term_name(*term, chain.num_qubits)
        if abs(has) <= allowed:
            faults.append(f"{needs:.15g} {name} is missing")
        elif abs(needs) <= allowed:
            faults.append(f"{has:.15g} {name} is extra")
        else:
            faults.append(f"{name} has {has:.15g} in the layers and {needs:.15g} in the chain")
    _refuse(faults)


def _shared_out(names: Sequence[set[object]], chain: Chain, by_letters: bool) -> list[Terms]:
    """Each of the chain's terms, in equal shares for the layers that name it."""
    layers: list[Terms] = [{} for _ in names]
    wanted, faults = _terms_of(users_couplings(chain)), []
    allowed = _ROUNDING * _largest(wanted)
    for term in _in_order(wanted):
        key = term[0] if by_letters else term
        owners = [layer for layer, own in zip(layers, names, strict=True) if key in own]
        for layer in owners:
            layer[term] = wanted[term] / len(owners)
        if not owners and abs(wanted[term]) > allowed:
            faults.append(f"{wanted[term]:.15g} {term_name(*term, chain.num_qubits)} is missing")
    _refuse(faults)
    return layers


def _named_on_ramp(layers: list[Terms], knots: Sequence[Chain]) -> list[set[object]]:
    """A ramp's coefficients change, so a layer can only say which terms are its own."""
    present = {term for each in knots for term in _terms_of(users_couplings(each))}
    uses = Counter(term for layer in layers for term in layer if term != _CONSTANT)
    length = knots[0].num_qubits
    _refuse([f"{term_name(*term, length)} is extra" for term in _in_order(uses.keys() - present)])
    for term, count in uses.items():
        if count > 1:
            raise InputError(
                f"{term_name(*term, length)} is in {count} layers of the splitting. On a ramp a "
                "layer takes the terms that it names, with the ramp's coefficients, so name each "
                "term once."
            )
    return [set(layer) for layer in layers]


def _local(number: int, terms: Terms, chain: Chain) -> Chain:
    """One layer in the chain's local frame."""
    length, allowed = chain.num_qubits, _ROUNDING * _largest(terms)
    given = Couplings(np.zeros((length - 1, 3, 3)), np.zeros((length, 3)))
    strays = []
    for (letters, qubits), value in terms.items():
        axes = tuple(map("XYZ".index, letters))
        if len(qubits) == 1 and qubits[0] < length:
            given.fields[qubits[0], axes[0]] = value
        elif len(qubits) == 2 and qubits[0] + 1 == qubits[1] < length:
            given.bonds[qubits[0], axes[0], axes[1]] = value
        elif qubits:
            strays.append(f"its term {term_name(letters, qubits, length)}")
    own = given if chain.frame is None else given.turned(np.array(chain.frame).swapaxes(1, 2))
    strays += [f"its terms on qubit {j}" for j in np.flatnonzero(own.outside() > allowed)[:1]]
    if strays:
        raise InputError(
            f"Layer {number} of the splitting is not free in the chain's frame, because of "
            f"{strays[0]}. Each layer must be a chain with the same axes as the whole."
        )
    return chain_of(own, 0.0, None)


def _with_tail(parts: list[Chain], chain: Chain) -> list[Chain]:
    """One qubit is both ends. The layers must sum to each end, as the Majoranas tell them apart."""
    fields = np.array([each.head for each in parts])
    shares = np.abs(fields)
    shares[0] += ~shares.any(axis=0)
    tails = shares / shares.sum(axis=0) * chain.tail
    return [
        Chain(1, z=part.z, head=field - tail, tail=tail)
        for part, field, tail in zip(parts, fields, tails, strict=True)
    ]


def own_parts(splitting: str, knots: Sequence[Chain]) -> list[tuple[Chain, ...]]:
    """Each layer at each knot, without frame or constant. A fixed chain is one knot."""
    if any(is_symbolic(each.momentum) for each in knots):
        raise InputError("Your own layers need a number for the momentum. Bind it first.")
    letters, layers = layers_in(splitting)
    size = _BYTES_PER_QUBIT * len(letters or layers) * sum(each.num_qubits for each in knots)
    require_memory(size, "The layers of the splitting", "Use fewer layers.")
    if letters:
        at_knots = [_shared_out([set(kinds) for kinds in letters], each, True) for each in knots]
    elif len(knots) > 1:
        names = _named_on_ramp(layers, knots)
        at_knots = [_shared_out(names, each, False) for each in knots]
    else:
        _require_sum(layers, knots[0])
        at_knots = [layers]
    found = []
    for chain, sums in zip(knots, at_knots, strict=True):
        parts = [_local(number, terms, chain) for number, terms in enumerate(sums, 1)]
        found.append(_with_tail(parts, chain) if chain.num_qubits == 1 else parts)
    return list(zip(*found, strict=True))


def local_splitting(splitting: str | None, chain: Chain) -> str | None:
    """The same splitting, for the chain `without_frame`."""
    if splitting is None or splitting in NAMES or chain.frame is None:
        return splitting
    return checked_splitting([part[0] for part in own_parts(splitting, [chain])])
