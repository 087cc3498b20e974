"""Which qubits stand out.

Bad gates move the occupations of a whole light cone, and pull the scale too. So causes are taken
one at a time: the one that explains most joins the fit, and only what is left can name another.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from qcwalk.scoring.causes import OF_ONE_QUBIT, Cause
from qcwalk.scoring.fit import Fit
from qcwalk.support.arrays import Reals
from qcwalk.support.progress import track

FALSE_ALARMS = 0.01
_LOSSES = (0.04, 0.3)
_REFINED = 8
_LEADS, _REACH = 3, 2
_MOST_CAUSES = 10
# In χ². A cause must win by this much to name one more qubit than another cause does.
_MARGIN = 6.0
_LEAST_SIGMAS = 3.0


class Trial(NamedTuple):
    """The `gain` in χ² from a `multiple` of a cause's effect, which the counts show by `sigmas`."""

    cause: Cause
    gain: float
    sigmas: float
    multiple: float


class Finding(NamedTuple):
    """A cause that names new qubits, and other qubits that would explain the counts as well."""

    trial: Trial
    rivals: list[int]


class Search:
    """The final `fit` and its `findings`. It is `cut_short` if more qubits stand out."""

    def __init__(self, plain: Fit) -> None:
        self.fit, self._model, self._data = plain, plain.model, plain.data
        self._order, self._pairs = plain.model.line()
        # Each qubit is tried for about three unlike causes, in both directions.
        self._threshold = stats.norm.isf(FALSE_ALARMS / (6 * len(self._order)))
        self.causes: list[Cause] = []
        self.findings: list[Finding] = []
        self.cut_short = self._search()
        self._clear_the_innocent()

    def _search(self) -> bool:
        most = min(max(len(self._order) // 3, 1), _MOST_CAUSES)
        for _ in track(range(3 * most), "Looking for bad qubits"):
            trials = self._trials()
            if not (best := self._best(trials)):
                return False
            if not self.named().issuperset(best.cause.qubits):
                if len(self.findings) == most:
                    break
                self.findings.append(Finding(best, self._rivals(best, trials)))
            self.causes.append(best.cause)
            self._refit()
        return self.fit.goodness[2] < FALSE_ALARMS

    def _clear_the_innocent(self) -> None:
        """A qubit may have stood out only while a worse one, found later, pulled the scale."""
        for finding in self.findings[-2::-1]:
            own = {*finding.trial.cause.qubits}
            before = self.fit, self.causes
            self.causes = [each for each in self.causes if own.isdisjoint(each.qubits)]
            others = (each.trial.cause for each in self.findings if each is not finding)
            if all(each in self.causes for each in others):
                self._refit()
                trials = self._tried([each for each in before[1] if each not in self.causes])
                if all(abs(each.sigmas) < self._threshold for each in trials):
                    self.findings.remove(finding)
                    continue
            self.fit, self.causes = before

    def named(self) -> set[int]:
        return {qubit for each in self.findings for qubit in each.trial.cause.qubits}

    def unseen(self, flips: float) -> int:
        """How many qubits would not stand out, were this share of their bits flipped."""
        shifts = flips * (1 - 2 * self.fit.fitted) / self.fit.errors
        squares = np.bincount(self._model.qubits, shifts**2)[self._order]
        return int((squares < self._threshold**2).sum())

    def _effect(self, cause: Cause) -> Reals:
        return self._model.effect(cause, self.fit.scale, self.fit.tangent.means)

    def _refit(self) -> None:
        for _ in range(2):  # An effect depends on the scale, which its cause had pulled.
            effects = [*map(self._effect, self.causes)]
            self.fit = Fit(self._model, self._data, self.fit.scale, effects)

    def _tried(self, causes: list[Cause]) -> list[Trial]:
        return [Trial(cause, *self.fit.test(self._effect(cause))) for cause in causes]

    def _refined(self, trials: list[Trial]) -> list[Trial]:
        """The best causes in the gates again, each at the strength that the counts ask for."""
        gates = (each for each in trials if each.cause.kind != "readout" and each.multiple > 0)
        best = {each.cause[:2]: each for each in sorted(gates, key=lambda each: each.gain)}
        chosen = sorted(best.values(), key=lambda each: each.gain)[-_REFINED:]
        for _ in range(2):
            losses = (float(np.clip(one.cause.loss * one.multiple, 0.02, 1)) for one in chosen)
            pairs = zip(chosen, losses, strict=True)
            chosen = self._tried([one.cause._replace(loss=loss) for one, loss in pairs])
        again = {each.cause[:2] for each in chosen}
        return [each for each in trials if each.cause[:2] not in again] + chosen

    def _around_the_best(self, trials: list[Trial]) -> set[int]:
        """Of several qubits, since one that pulls the scale makes others look worse than itself."""
        ranked = dict.fromkeys(one.cause.qubits[0] for one in sorted(trials, key=lambda t: -t.gain))
        places = map(self._order.index, list(ranked)[:_LEADS])
        return {q for at in places for q in self._order[max(at - _REACH, 0) : at + _REACH + 1]}

    def _trials(self) -> list[Trial]:
        """Every readout; then, if something is amiss, the gates near the best causes so far."""
        trials = self._tried(
            [Cause("readout", (q,), to) for q in self._order for to in (0.5, 0, 1)]
        )
        if not (self._best(trials) or self.fit.goodness[2] < 5 * FALSE_ALARMS):
            return trials
        seen = set[int]()
        while fresh := self._around_the_best(trials) - seen:
            seen |= fresh
            places = [(kind, (q,)) for q in sorted(fresh) for kind in OF_ONE_QUBIT]
            couplers = [("coupler", pair) for pair in sorted(self._pairs) if fresh & set(pair)]
            causes = [
                Cause(kind, on, loss) for kind, on in [*places, *couplers] for loss in _LOSSES
            ]
            trials += self._tried(causes)
        return self._refined(trials)

    def _best(self, trials: list[Trial]) -> Trial | None:
        if not self.fit.scale:  # No gate can have fewer errors than none.
            trials = [each for each in trials if each.cause.kind == "readout" or each.sigmas > 0]
        if not any(abs(each.sigmas) > self._threshold for each in trials):
            return None
        named, top = self.named(), max(each.gain for each in trials)
        # No simulated cause is quite the true one, so the margin grows with the effect.
        margin = _MARGIN + 0.02 * top

        def merit(trial: Trial) -> float:
            fewer_errors = trial.cause.kind != "readout" and trial.sigmas < 0
            doubts = len(set(trial.cause.qubits) - named) + fewer_errors
            # Of two causes that fit alike, a readout blames the qubit that is seen to be off.
            return trial.gain - margin * doubts + _MARGIN / 2 * (trial.cause.kind == "readout")

        return max((each for each in trials if abs(each.sigmas) > _LEAST_SIGMAS), key=merit)

    def _rivals(self, best: Trial, trials: list[Trial]) -> list[int]:
        close = (each.cause.qubits for each in trials if each.gain > best.gain - _MARGIN)
        return sorted({qubits[0] for qubits in close if len(qubits) == 1} - {*best.cause.qubits})
